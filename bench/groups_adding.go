package main

import (
	"context"
	"database/sql"
	"fmt"
	"net/http"

	"irondoor/bench/load"
	"irondoor/internal/store"
)

// listTables hold a row for each player: a file's last good reading, and the groups.
var listTables = []string{"game_entries", "group_members"}

// addOne whitelists a player who has just been refused. It hands meanwhile a
// function that returns once that player has been admitted.
func (c *community) addOne(ctx context.Context, meanwhile func(awaitEntry func() error) error) error {
	conn, err := load.Dial(c.server.address)
	if err != nil {
		return err
	}
	defer conn.Close()
	newcomer, err := c.newSession(conn)
	if err != nil {
		return err
	}
	entry, refusal := newcomer.entry(membersSite), load.Response{Status: http.StatusForbidden, Body: []byte("not_listed")}
	if err := expect(conn, entry, refusal.Status, refusal.Body); err != nil {
		return fmt.Errorf("a stranger: %w", err)
	}
	c.list.add(newcomer.name)
	if _, err := c.list.save(); err != nil {
		return err
	}
	return meanwhile(func() error { return awaitTurn(ctx, conn, entry, refusal, http.StatusOK) })
}

func (c *community) measureLogins(ctx context.Context) (row, error) {
	result, err := compare(ctx, c.Rounds, func(ctx context.Context) (rate float64, err error) {
		err = c.addOne(ctx, func(awaitEntry func() error) (err error) {
			rate, err = c.logInDuring(ctx, awaitEntry)
			return err
		})
		return rate, err
	}, c.timed(c.server, c.logInAnother))
	if err != nil {
		return row{}, fmt.Errorf("logins beside a change: %w", err)
	}
	return result.row(fmt.Sprintf("Logins while one is added to %d", c.GroupSize), "with no change", 0.8), nil
}

// countWrites has the database itself count the rows of lists that one new player costs.
func (c *community) countWrites(ctx context.Context) (row, error) {
	c.stopServer()
	err := c.withSQL(func(db *sql.DB) error {
		_, err := db.ExecContext(ctx, countingTriggers(store.IsPostgres(c.database)))
		return err
	})
	if err != nil {
		return row{}, fmt.Errorf("add the triggers: %w", err)
	}
	if err := c.startServer(ctx); err != nil {
		return row{}, err
	}
	if err := c.addOne(ctx, func(awaitEntry func() error) error { return awaitEntry() }); err != nil {
		return row{}, err
	}
	var writes int
	err = c.withSQL(func(db *sql.DB) error {
		return db.QueryRowContext(ctx, `SELECT COUNT(*) FROM bench_writes`).Scan(&writes)
	})
	return row{
		work:     fmt.Sprintf("Rows of lists written to add one to %d", c.GroupSize),
		measured: fmt.Sprint(writes),
		target:   fmt.Sprintf("= %d", len(listTables)), // None would mean that the triggers missed it.
		met:      writes == len(listTables),
	}, err
}

// countingTriggers adds a row to bench_writes for each that is written to a list.
func countingTriggers(postgres bool) string {
	const note = `INSERT INTO bench_writes VALUES (1);`
	script, action := `CREATE TABLE bench_writes (one INTEGER);`, `BEGIN `+note+` END;`
	if postgres {
		script += `CREATE FUNCTION bench_note() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN ` + note + ` RETURN NULL; END';`
		action = `EXECUTE FUNCTION bench_note();`
	}
	for _, table := range listTables {
		for _, event := range []string{"INSERT", "UPDATE", "DELETE"} {
			script += fmt.Sprintf(`CREATE TRIGGER bench_%s_%s AFTER %[2]s ON %[1]s FOR EACH ROW %[3]s`, table, event, action)
		}
	}
	return script
}
