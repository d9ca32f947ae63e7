package prompt

import (
	"fmt"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/mattn/go-runewidth"
	"golang.org/x/term"
)

// listedLines keeps a list of choices from pushing the entry off the screen.
const listedLines = 8

// complete types as much as all choices share, and lists them if there are several.
func (e *editor) complete() {
	line, cursor := e.shell.Line(), e.shell.Cursor()
	text, at := string(*line), len(string((*line)[:cursor.Pos()]))
	start, choices := e.Complete(text, at)
	if len(choices) == 0 {
		return
	}
	if shared := sharedStart(choices); len(shared) > at-start || len(choices) == 1 {
		line.Set([]rune(text[:start] + shared + text[at:])...)
		cursor.Set(utf8.RuneCountInString(text[:start] + shared))
	}
	if len(choices) > 1 {
		width, _, _ := term.GetSize(int(os.Stdout.Fd()))
		e.shell.Hint.SetTemporary(inColumns(choices, width))
	}
}

func sharedStart(choices []string) string {
	shared := choices[0]
	for _, choice := range choices {
		for !strings.HasPrefix(choice, shared) {
			_, size := utf8.DecodeLastRuneInString(shared)
			shared = shared[:len(shared)-size]
		}
	}
	return shared
}

func inColumns(choices []string, width int) string {
	width, each := max(width-1, 20), 0
	for _, choice := range choices {
		each = min(max(each, runewidth.StringWidth(choice)+2), width)
	}
	var lines []string
	for across := width / each; len(choices) > 0 && len(lines) < listedLines; {
		var line strings.Builder
		n := min(across, len(choices))
		for _, choice := range choices[:n] {
			line.WriteString(runewidth.FillRight(runewidth.Truncate(choice, each, "…"), each))
		}
		lines, choices = append(lines, strings.TrimRight(line.String(), " ")), choices[n:]
	}
	if len(choices) > 0 {
		lines = append(lines, fmt.Sprintf("… and %d more", len(choices)))
	}
	return strings.Join(lines, "\r\n")
}
