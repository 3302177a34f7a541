package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"

	_ "github.com/jackc/pgx/v5/stdlib" // The driver "pgx".
	_ "modernc.org/sqlite"             // The driver "sqlite".

	"irondoor/internal/sandbox"
	"irondoor/internal/store"
)

// memoryUnderStrangers is the most MiB that one player may make the server use.
const memoryUnderStrangers = 150

// deployment is a rig with every default limit, browser sign-in, an admin and a site.
type deployment struct {
	*rig
	admin *visitor
	site  site
}

// withDeployment measures on a new deployment, whose memory is judged apart from the shared rig's.
func withDeployment(ctx context.Context, shared *rig, measure func(*deployment) ([]row, error)) ([]row, error) {
	r, err := newRig(ctx, shared.options, shared.engine)
	if err != nil {
		return nil, err
	}
	defer r.close()
	return r.deploy(ctx, measure)
}

// deploy makes a deployment of a new rig, and measures on it.
func (r *rig) deploy(ctx context.Context, measure func(*deployment) ([]row, error)) (rows []row, err error) {
	microsoft := sandbox.New(sandbox.Options{})
	admin, err := microsoft.Account("Admin")
	if err != nil {
		return nil, err
	}
	simulator := httptest.NewServer(microsoft)
	defer simulator.Close()
	d := &deployment{rig: r, admin: r.newVisitor(net.IPv4(127, 0, 0, 1))}
	r.limited, r.microsoft = true, simulator.URL
	r.flags = []string{"--microsoft-client-id", sandbox.ClientID, "--microsoft-client-secret", sandbox.ClientSecret, "--admins", admin.ID}
	if err := r.restart(ctx); err != nil {
		return nil, err
	}
	if err = d.admin.signIn(ctx, "Admin"); err == nil {
		d.site, err = d.admin.register(ctx, "site")
	}
	if err == nil {
		rows, err = measure(d)
	}
	if err != nil {
		return nil, fmt.Errorf("%w\n%s", err, r.server.logTail())
	}
	return rows, nil
}

// newHeavyMember signs a new player in to Dash, and gives them PlayerSessions live sessions.
func (d *deployment) newHeavyMember(ctx context.Context) (*visitor, error) {
	v := d.newVisitor(strangerAddress(0))
	if err := v.signIn(ctx, d.newPlayer().name); err != nil {
		return nil, err
	}
	return v, d.makeHeavy(ctx, v)
}

// makeHeavy copies a real session, since the server refuses to open that many.
func (d *deployment) makeHeavy(ctx context.Context, v *visitor) error {
	if _, err := v.expect(ctx, http.StatusOK, v.serviceToken(d.site)); err != nil {
		return err
	}
	d.stopServer()
	const same = `player_id, player_name, method, scopes, expires_at, ended, ip, user_agent,
		join_id, server_id, service_id, service_slug, flow, auth_time, parent_id`
	err := d.withSQL(func(db *sql.DB) error {
		// Twelve digits replace the last group of the id.
		_, err := db.ExecContext(ctx, `INSERT INTO sessions (id, created_at, `+same+`)
			WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < $1)
			SELECT substr(id, 1, 24) || (100000000000 + n), created_at - n, `+same+`
			FROM sessions CROSS JOIN numbers WHERE player_id = $2 AND service_id <> ''`, d.PlayerSessions, v.id)
		if err == nil && store.IsPostgres(d.database) {
			_, err = db.ExecContext(ctx, "VACUUM ANALYZE sessions") // Or autovacuum would run during the work.
		}
		return err
	})
	if err != nil {
		return fmt.Errorf("store %d sessions: %w", d.PlayerSessions, err)
	}
	return d.startServer(ctx)
}

func (r *rig) withSQL(work func(*sql.DB) error) error {
	driver := "sqlite"
	if store.IsPostgres(r.database) {
		driver = "pgx"
	}
	db, err := sql.Open(driver, r.database)
	if err != nil {
		return err
	}
	return errors.Join(work(db), db.Close())
}
