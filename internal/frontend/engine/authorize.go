package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/scand-db/scand/internal/cluster/catalog"
	"github.com/scand-db/scand/internal/data/types"
	"github.com/scand-db/scand/internal/frontend/access"
	"github.com/scand-db/scand/internal/frontend/plan"
	"github.com/scand-db/scand/internal/frontend/sql"
)

// A statement is authorized in two parts. What it does to its target is checked before planning,
// by its kind. What it reads is checked as the planner meets each name. Both use the statement's
// one version of each table, so no other table can take the place of one that has passed.

// actFor gives a session's statements the rights of a principal.
func (w *workspace) actFor(p *access.Principal) *workspace {
	w.engine.principal = p
	w.drafts.User = p
	return w
}

func (e *Engine) rights() *access.Rights { return e.principal.Rights() }

// limited returns a view of the engine with no more memory and files than its user may have now.
func (e *Engine) limited() *Engine {
	rights := e.rights()
	if rights == nil {
		return e
	}
	view := *e
	view.pool = e.principal.Pool(e.pool)
	view.Memory = min(e.Memory, view.pool.Limit())
	view.Files = e.Files.Refusing(rights.CheckMember(access.ReadFiles, "read files"), rights.CheckMember(access.WriteFiles, "write files"))
	return &view
}

// CheckLoad fails unless the user may add rows to a table, or create it if it is missing. The
// load itself checks again, so this only spares the work of receiving rows that would be refused.
func (e *Engine) CheckLoad(ctx context.Context, name string) error {
	if e.rights().IsSuperuser() {
		return nil
	}
	t, err := e.catalog.Outline(ctx, name)
	if errors.Is(err, catalog.ErrNoTable) {
		return e.rights().CheckCreate()
	}
	if err != nil {
		return err
	}
	return e.checkAppend(t)
}

func (e *Engine) checkAppend(t *catalog.Table) error {
	if t.ID() == "" {
		return e.rights().CheckCreate()
	}
	return e.rights().Check(sql.MayInsert, t)
}

// visible leaves out the tables on which the user has no privilege.
func (e *Engine) visible(tables []*catalog.Table) []*catalog.Table {
	return slices.DeleteFunc(tables, func(t *catalog.Table) bool { return !e.rights().Sees(t) })
}

// authorization is what is known of a statement's rights while it is planned.
type authorization struct {
	statement sql.Statement
	// unchecked has the tables that the planner has looked up, and passed those that a check has covered.
	unchecked []*catalog.Table
	passed    map[*catalog.Table]bool
}

// build plans a statement, if the user may run it.
func (p *planCatalog) build(statement sql.Statement) (plan.Statement, error) {
	p.auth = authorization{statement: statement, passed: map[*catalog.Table]bool{}}
	if err := p.checkKind(statement); err != nil {
		return nil, err
	}
	planned, err := p.session.settings.Build(p.ctx, statement, p)
	// A part of the planner that has not said why it wants a table is taken to read it.
	for _, t := range p.auth.unchecked {
		if denial := p.rights().Check(sql.MaySelect, t); denial != nil && !p.auth.passed[t] {
			return nil, denial
		}
	}
	return planned, err
}

// checkKind leaves a kind of statement that it does not know to superusers.
func (p *planCatalog) checkKind(statement sql.Statement) error {
	if p.rights().IsSuperuser() {
		return nil
	}
	switch s := statement.(type) {
	case *sql.Select, *sql.Explain, *sql.Set, *sql.Discard, *sql.ShowGlobal:
		return nil
	case sql.Access, *sql.Kill: // whatever runs these checks them
		return nil
	case *sql.Insert:
		return p.needs(sql.MayInsert, s.Table)
	case *sql.Copy:
		if s.Query != nil {
			return nil
		}
		return p.needs(sql.MayInsert, s.Table)
	case *sql.Delete:
		if s.Where != nil || s.Using != nil || s.Returning != nil {
			return p.needs(sql.MayDelete|sql.MaySelect, s.Table.Ident)
		}
		return p.needs(sql.MayDelete, s.Table.Ident)
	case *sql.Update:
		return p.needs(sql.MayUpdate|sql.MaySelect, s.Table.Ident)
	case *sql.Merge:
		return p.needs(s.Privileges(), s.Table.Ident)
	}
	return p.checkDefinition(statement)
}

func (p *planCatalog) checkDefinition(statement sql.Statement) error {
	switch s := statement.(type) {
	case *sql.CreateTable:
		return p.needsCreate(s.Table, s.Temporary, s.OrReplace)
	case *sql.CreateView:
		return p.needsCreate(s.Name, s.Temporary, s.OrReplace)
	case *sql.CreateCategory, *sql.CreateSummary: // running the latter checks its table's owner
		return p.rights().CheckCreate()
	case *sql.RenameTable:
		return p.checkTarget(s.Name, func(t *catalog.Table) error {
			return cmp.Or(p.rights().CheckOwner(t), p.needsCreate(s.To, t.Temporary, false))
		})
	case *sql.AlterIfExists:
		return p.checkKind(s.Alter)
	case *sql.Drop:
		return p.needsOwner(s.Name)
	case *sql.AddColumn:
		return p.needsOwner(s.Table)
	case *sql.AlterColumn:
		return p.needsOwner(s.Table)
	case *sql.Comment:
		return p.needsOwner(s.Table)
	case *sql.AlterStorage:
		return p.needsOwner(s.Table)
	case *sql.CreateIndex:
		return p.needsOwner(s.Table)
	case *sql.CreateProjection:
		return p.needsOwner(s.Table)
	case *sql.RefreshSummary:
		return p.needsOwner(s.Name)
	case *sql.DropSummary:
		return p.needsOwner(s.Name)
	case *sql.DropProjection:
		return p.needsOwner(s.Table)
	}
	return p.rights().CheckSuperuser("run this statement")
}

// needsCreate refuses a replacement before any work is done. The commit checks the owner again.
func (p *planCatalog) needsCreate(name sql.Ident, isTemporary, replaces bool) error {
	if isTemporary {
		return nil
	}
	if err := p.rights().CheckCreate(); err != nil || !replaces {
		return err
	}
	return p.needsOwner(name)
}

func (p *planCatalog) needs(privileges sql.Privilege, name sql.Ident) error {
	return p.checkTarget(name, func(t *catalog.Table) error { return p.rights().Check(privileges, t) })
}

func (p *planCatalog) needsOwner(name sql.Ident) error {
	return p.checkTarget(name, p.rights().CheckOwner)
}

// checkTarget lets a missing table pass, since the statement may say IF EXISTS. It then stays
// missing for the whole statement.
func (p *planCatalog) checkTarget(name sql.Ident, check func(*catalog.Table) error) error {
	t, err := p.table(p.ctx, name.Name)
	if errors.Is(err, catalog.ErrNoTable) {
		p.missing = map[string]error{types.FoldName(name.Name): err}
		return nil
	}
	if err == nil {
		p.auth.passed[t] = true
		err = check(t)
	}
	if err != nil {
		return p.auth.statement.ErrorAt(name.At, err)
	}
	return nil
}

// readCheck is called for each table that the planner looks up.
func (p *planCatalog) readCheck(t *catalog.Table) plan.ReadCheck {
	a := &p.auth
	if a.statement == nil {
		return nil
	}
	a.unchecked = append(a.unchecked, t)
	return func(views []string) (isLent bool, _ error) {
		a.passed[t] = true
		own := p.rights().Check(sql.MaySelect, t)
		view := p.innermost(views)
		if view == nil {
			return false, own
		}
		// Otherwise a user could choose what a view reads with its owner's rights.
		if t.Temporary && !view.Temporary {
			return false, fmt.Errorf("this session's temporary table %q hides the one that the view reads; drop it first", t.Name)
		}
		if err := p.rights().Within(view).Check(sql.MaySelect, t); err != nil {
			return false, err
		}
		// A plan has the bounds and the counts of the rows that the view hides.
		if _, isExplain := a.statement.(*sql.Explain); isExplain && own != nil {
			return false, fmt.Errorf("%w, which EXPLAIN needs on all that a view reads", own)
		}
		return own != nil, nil
	}
}

// innermost returns the view whose text is being bound, or nil for the statement's own text.
func (p *planCatalog) innermost(views []string) *catalog.Table {
	if len(views) == 0 {
		return nil
	}
	name := views[len(views)-1]
	if s, ok := p.auth.statement.(*sql.CreateView); ok && s.OrReplace && types.FoldName(s.Name.Name) == name {
		return nil
	}
	return p.tables[name]
}
