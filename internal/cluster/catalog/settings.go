package catalog

import (
	"context"

	"github.com/scand-db/scand/internal/cluster/global"
)

// settingsKey is the record that holds the cluster's settings. It is that of the empty
// name, which no table can have. Like the record of a dropped table it has no
// incarnation, so no release lists it.
var settingsKey = tableKey("")

// IsSettings reports whether t stands for the record of the settings.
func (t *Table) IsSettings() bool { return folderKey(t.Folder) == settingsKey }

// DefaultReplicas returns how many replicas a new table gets unless it asks for a number.
func (c *Catalog) DefaultReplicas(ctx context.Context) (int64, error) {
	r, _, err := c.checkedRecord(ctx, settingsKey, c.fetchLatest)
	if err != nil {
		return 0, err
	}
	return int64(r.Copies()), nil
}

// SetDefaultReplicas changes no table that exists.
func (c *Catalog) SetDefaultReplicas(ctx context.Context, n int64) error {
	_, err := c.update(ctx, settingsKey, newID(), func(r *record) error {
		r.Replicas = n
		return nil
	})
	return err
}

// Globals returns the other settings. They stand in the record's text, which earlier releases keep and ignore.
func (c *Catalog) Globals(ctx context.Context) (global.Texts, error) {
	r, _, err := c.checkedRecord(ctx, settingsKey, c.fetchLatest)
	if err != nil {
		return nil, err
	}
	return global.ParseTexts(r.Text), nil
}

// PeekGlobals is Globals by one read, which writes nothing and may give old values.
func (c *Catalog) PeekGlobals(ctx context.Context) (global.Texts, error) {
	var r record
	_, err := get(ctx, c, settingsKey, &r)
	return global.ParseTexts(r.Text), err
}

// SetGlobal takes a text from [global.Normalize].
func (c *Catalog) SetGlobal(ctx context.Context, name, text string) error {
	_, err := c.update(ctx, settingsKey, newID(), func(r *record) error {
		texts := global.ParseTexts(r.Text)
		texts[name] = text
		r.Text = texts.String()
		return nil
	})
	return err
}
