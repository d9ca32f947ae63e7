package sql

// TransactionAction is what a Transaction does.
type TransactionAction string

// The actions, as PostgreSQL tags them.
const (
	Begin          TransactionAction = "BEGIN"
	Commit         TransactionAction = "COMMIT"
	Rollback       TransactionAction = "ROLLBACK" // to the Savepoint, if there is one
	SetSavepoint   TransactionAction = "SAVEPOINT"
	Release        TransactionAction = "RELEASE"
	SetTransaction TransactionAction = "SET"
)

// Transaction is a statement that starts, ends or controls one.
type Transaction struct {
	source
	Action    TransactionAction
	Savepoint string
	// At most one of these is set.
	ReadOnly, ReadWrite bool
}

var transactionWords = wordSet("begin start commit end rollback abort savepoint release")

func (p *parser) atTransaction() bool {
	return transactionWords[p.token.key] || p.atPair("set", "transaction")
}

func (p *parser) transaction() *Transaction {
	word := p.advance().key
	switch word {
	case "savepoint":
		return &Transaction{Action: SetSavepoint, Savepoint: p.savepoint()}
	case "release":
		p.accept("savepoint")
		return &Transaction{Action: Release, Savepoint: p.savepoint()}
	case "set":
		p.expect("transaction")
		return p.transactionModes(SetTransaction)
	case "start":
		p.expect("transaction")
		return p.transactionModes(Begin)
	}
	if !p.accept("transaction") {
		p.accept("work")
	}
	switch {
	case word == "begin":
		return p.transactionModes(Begin)
	case p.at("and"), p.at("prepared"):
		p.refuse("a chained or prepared transaction")
	case word == "commit", word == "end":
		return &Transaction{Action: Commit}
	case word == "rollback" && p.accept("to"):
		p.accept("savepoint")
		return &Transaction{Action: Rollback, Savepoint: p.savepoint()}
	}
	return &Transaction{Action: Rollback}
}

func (p *parser) savepoint() string { return p.label("the name of a savepoint").Name }

// transactionModes takes any isolation level that one snapshot satisfies.
func (p *parser) transactionModes(action TransactionAction) *Transaction {
	t := &Transaction{Action: action}
	start, serializable := p.token.at, false
	for {
		switch {
		case p.acceptPair("read", "only"):
			t.ReadOnly, t.ReadWrite = true, false
		case p.acceptPair("read", "write"):
			t.ReadOnly, t.ReadWrite = false, true
		case p.acceptPair("not", "deferrable"), p.accept("deferrable"), p.accept(","):
		case p.acceptPair("isolation", "level"):
			serializable = p.accept("serializable")
			if !serializable && !p.acceptPair("repeatable", "read") && !p.acceptPair("read", "committed") && !p.acceptPair("read", "uncommitted") {
				p.expected("an isolation level, such as REPEATABLE READ")
			}
		default:
			if serializable && !t.ReadOnly {
				p.failAt(start, "SERIALIZABLE is supported only with READ ONLY; a transaction that writes is REPEATABLE READ")
			}
			return t
		}
	}
}
