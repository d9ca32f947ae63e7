package sql

import "strings"

// synonyms has the commands that PostgreSQL reports by another name.
var synonyms = map[string]string{
	"END": "COMMIT", "ABORT": "ROLLBACK", "START": "START TRANSACTION", "TRUNCATE": "TRUNCATE TABLE",
}

var modifiers = wordSet("or replace temp temporary local global")

// Command names the kind of a statement as PostgreSQL's command tags do: SELECT, or CREATE TABLE.
func Command(s Statement) string {
	l := lexer{script: s.Text()}
	command := strings.ToUpper(l.next().key)
	switch s := s.(type) {
	case *Select:
		if command != "SHOW" {
			return "SELECT"
		}
	case Access:
		return s.Tag()
	case *Update: // these three may begin with WITH
		return "UPDATE"
	case *Merge:
		return "MERGE"
	case *Delete:
		if command == "WITH" {
			return "DELETE"
		}
	case *Discard:
		if command == "DISCARD" {
			return command + " " + s.What
		}
	}
	if command == "CREATE" || command == "ALTER" || command == "DROP" || command == "REFRESH" {
		object := l.next().key
		for modifiers[object] {
			object = l.next().key
		}
		if object == "materialized" {
			object += " view"
		}
		command += " " + strings.ToUpper(object)
	}
	if synonym := synonyms[command]; synonym != "" {
		return synonym
	}
	return command
}
