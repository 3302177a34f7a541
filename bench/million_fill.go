package main

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/http"
	"runtime"
	"strconv"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"irondoor/bench/load"
	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/token"
	"irondoor/internal/token/keys"
)

// checkTable holds records of one size: a player's subject, and then the request
// that checks their token. It is one block without pointers, so the garbage
// collector never reads it.
type checkTable struct {
	block                []byte
	count, size, subject int
}

func newCheckTable(count int, like session) checkTable {
	size := len(like.subject) + len(like.check)
	return checkTable{block: make([]byte, count*size), count: count, size: size, subject: len(like.subject)}
}

func (t checkTable) record(i int) []byte { return t.block[i*t.size : (i+1)*t.size] }

func (t checkTable) put(i int, s session) error {
	if len(s.subject) != t.subject || len(s.subject)+len(s.check) != t.size {
		return fmt.Errorf("the check of %s differs in length from that of a real login", s.name)
	}
	copy(t.record(i), s.subject)
	copy(t.record(i)[t.subject:], s.check)
	return nil
}

// shuffle moves the records themselves, so that the load generator still reads its memory in order.
func (t checkTable) shuffle() {
	spare := make([]byte, t.size)
	rand.Shuffle(t.count, func(a, b int) {
		copy(spare, t.record(a))
		copy(t.record(a), t.record(b))
		copy(t.record(b), spare)
	})
}

// inTurn counts in sent, so that a round goes on where the last one stopped. It
// expects each token's own player, or everybody if that is not nil.
func (t checkTable) inTurn(sent *atomic.Int64, everybody []byte) load.Operation {
	return func(c *load.Conn, _ int) error {
		record := t.record(int(sent.Add(1)-1) % t.count)
		want := everybody
		if want == nil {
			want = record[:t.subject]
		}
		return expect(c, record[t.subject:], http.StatusOK, want)
	}
}

// A copy's ids and name end in its number plus firstCopy, which is always twelve digits.
const (
	firstCopy = 100_000_000_000
	idPrefix  = len("00000000-0000-0000-0000-")
)

// fillRemembered copies one real login for Remembered players, and returns
// their checks. It leaves the server stopped.
func (r *rig) fillRemembered(ctx context.Context) (checkTable, error) {
	conn, err := load.Dial(r.server.address)
	if err != nil {
		return checkTable{}, err
	}
	first, err := r.newSession(conn)
	if err = errors.Join(err, conn.Close()); err != nil {
		return checkTable{}, err
	}
	r.stopServer()
	db, err := store.OpenExisting(ctx, r.database)
	if err != nil {
		return checkTable{}, err
	}
	var keyring token.Keyring
	if err := errors.Join((&keys.Store{DB: db, Now: time.Now}).Load(ctx, &keyring), db.Close()); err != nil {
		return checkTable{}, err
	}
	claims, err := token.Parse[token.Access](&keyring, first.token, publicURL)
	if err != nil {
		return checkTable{}, err
	}

	table, signers := newCheckTable(r.Remembered, first), runtime.NumCPU()
	work, ctx := errgroup.WithContext(ctx)
	work.Go(func() error { return r.withSQL(func(db *sql.DB) error { return r.copyLogin(ctx, db) }) })
	for signer := range signers {
		work.Go(func() error {
			for i := signer; i < table.count && ctx.Err() == nil; i += signers {
				s, err := signCopy(&keyring, claims, i)
				if err == nil {
					err = table.put(i, s)
				}
				if err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return table, work.Wait()
}

// signCopy signs the token of the session that copyLogin stores under number i.
func signCopy(keyring *token.Keyring, claims token.Access, i int) (session, error) {
	digits := strconv.FormatInt(firstCopy+int64(i), 10)
	claims.ID, claims.SessionID = claims.ID[:idPrefix]+digits, claims.SessionID[:idPrefix]+digits
	claims.Subject, claims.Username = claims.Subject[:idPrefix]+identity.UUID(digits), "Kai"+digits
	raw, err := keyring.Sign(claims, time.Now())
	return newSession(player{name: claims.Username, subject: []byte(`"sub":"` + claims.Subject + `"`)}, raw), err
}

// copyLogin copies the database's only player and only session.
func (r *rig) copyLogin(ctx context.Context, db *sql.DB) error {
	numbers := fmt.Sprintf(`WITH RECURSIVE numbers (n) AS (SELECT %d UNION ALL SELECT n + 1 FROM numbers WHERE n < %d) `,
		firstCopy, firstCopy+int64(r.Remembered)-1)
	const same = `method, scopes, created_at, expires_at, ended, ip, user_agent,
		join_id, server_id, service_id, service_slug, flow, auth_time, parent_id`
	statements := []string{
		`INSERT INTO players (id, name, name_key, created_at, last_sign_in_at) ` + numbers +
			`SELECT substr(id, 1, 24) || n, 'Kai' || n, 'kai' || n, created_at, last_sign_in_at FROM players CROSS JOIN numbers`,
		`INSERT INTO sessions (id, player_id, player_name, ` + same + `) ` + numbers +
			`SELECT substr(id, 1, 24) || n, substr(player_id, 1, 24) || n, 'Kai' || n, ` + same + ` FROM sessions CROSS JOIN numbers`,
	}
	if store.IsPostgres(r.database) {
		statements = append(statements, "VACUUM ANALYZE players, sessions") // Or autovacuum would run during the rounds.
	}
	for _, statement := range statements {
		if _, err := db.ExecContext(ctx, statement); err != nil {
			return fmt.Errorf("store %d sessions: %w", r.Remembered, err)
		}
	}
	return nil
}
