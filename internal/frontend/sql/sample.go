package sql

// Sample is USING SAMPLE or TABLESAMPLE.
type Sample struct {
	At      Pos
	Size    Expr // in rows, unless it is a Percent
	Percent bool
	Method  Ident // its name is empty if none was given
	Seed    Expr
}

// sample parses size [(method [, seed])] or [method] (size) [REPEATABLE (seed)].
func (p *parser) sample() *Sample {
	s := &Sample{At: p.token.at}
	if p.atName() {
		s.Method = p.name("a method of sampling")
	}
	if s.Method.Name != "" || p.at("(") {
		p.expect("(")
		p.sampleSize(s)
		p.expect(")")
	} else {
		p.sampleSize(s)
		p.sampleMethod(s)
	}
	if s.Seed == nil && p.acceptPair("repeatable", "(") {
		s.Seed = p.sampleNumber()
		p.expect(")")
	}
	return s
}

func (p *parser) sampleSize(s *Sample) {
	s.Size = p.sampleNumber()
	s.Percent = p.accept("%") || p.accept("percent")
	if !s.Percent {
		p.accept("rows")
	}
}

func (p *parser) sampleMethod(s *Sample) {
	if !p.accept("(") {
		return
	}
	s.Method = p.name("a method of sampling")
	if p.accept(",") {
		s.Seed = p.sampleNumber()
	}
	p.expect(")")
}

func (p *parser) sampleNumber() Expr {
	if p.token.kind != tokenNumber && p.token.kind != tokenParameter {
		p.expected("a number")
	}
	return p.primary()
}
