package main

import (
	"errors"

	"irondoor/internal/store"
	"irondoor/internal/view"
)

const pageSize = 500

// listFlags is the part that the commands that list share.
type listFlags struct {
	databaseFlags
	Limit int  `placeholder:"N" help:"Print only the first N. Default: all."`
	JSON  bool `help:"Print the list as JSON, under items."`
}

// listing says how to read and print one kind of list.
type listing[Stored, Shown any] struct {
	fetch  func(store.Page) ([]Stored, string, error)
	shape  func(Stored) Shown
	header []string
	row    func(Stored) []string
}

func (l listing[Stored, Shown]) print(out *console, flags listFlags) error {
	items, err := l.read(flags.Limit)
	if err != nil {
		return err
	}
	if flags.JSON {
		return out.JSON(map[string][]Shown{"items": view.Each(items, l.shape)})
	}
	out.table(append([][]string{l.header}, view.Each(items, l.row)...))
	return nil
}

func (l listing[Stored, Shown]) read(limit int) (all []Stored, err error) {
	if limit < 0 {
		return nil, errors.New("--limit cannot be negative")
	}
	for page := (store.Page{Limit: pageSize}); ; {
		var items []Stored
		if items, page.Cursor, err = l.fetch(page); err != nil {
			return nil, err
		}
		if all = append(all, items...); limit > 0 && len(all) >= limit {
			return all[:limit], nil
		}
		if page.Cursor == "" {
			return all, nil
		}
	}
}
