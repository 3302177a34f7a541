package main

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/google/uuid"

	"irondoor/internal/identity"
	"irondoor/internal/store"
)

const (
	sessionsEach = 5 // Stored for every player, apart from a checked one.
	fillBatch    = 250
	fillWriters  = 4
	month        = 30 * 24 * time.Hour
)

// fill brings the database to size sessions, with the checked ones evenly among
// them. Those come from real logins, which leave them side by side on a few
// pages, so they are taken out and stored again in their places.
func (r *rig) fill(ctx context.Context, size int) (err error) {
	live, err := r.sessions(ctx)
	if err != nil {
		return err
	}
	r.stopServer()
	db, err := store.OpenExisting(ctx, r.database)
	if err != nil {
		return err
	}
	checked := make([]identity.Session, len(live))
	err = writeEach(ctx, db, len(live), func(ctx context.Context, tx *store.Tx, i int) error {
		id := identity.UUID(playerID(live[i].name).String())
		stored, _, err := tx.StoredSessions(ctx, id, store.Page{Limit: 2})
		if err != nil || len(stored) != 1 {
			return cmp.Or(err, fmt.Errorf("%s has %d sessions after one login", live[i].name, len(stored)))
		}
		checked[i] = stored[0]
		return tx.ErasePlayer(ctx, id)
	})
	if err == nil {
		err = writeEach(ctx, db, size, newPopulation(checked, size).write)
	}
	if err = errors.Join(err, db.Close()); err == nil && store.IsPostgres(r.database) {
		err = administer(r.database, "VACUUM ANALYZE") // Or autovacuum would run during the rounds.
	}
	if err != nil {
		return fmt.Errorf("store %d sessions: %w", size, err)
	}
	return r.startServer(ctx)
}

// writeEach runs write for 0 to count-1, roughly in order.
func writeEach(ctx context.Context, db *store.DB, count int, write func(context.Context, *store.Tx, int) error) error {
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	var writers sync.WaitGroup
	slots := make(chan struct{}, fillWriters)
	for first := 0; first < count && ctx.Err() == nil; first += fillBatch {
		slots <- struct{}{}
		writers.Go(func() {
			defer func() { <-slots }()
			if err := db.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
				for i := first; i < min(first+fillBatch, count) && err == nil; i++ {
					err = write(ctx, tx, i)
				}
				return err
			}); err != nil {
				stop(err)
			}
		})
	}
	writers.Wait()
	return context.Cause(ctx)
}

// population decides which session stands at each place of the table.
type population struct {
	size    int
	checked []identity.Session
	players []identity.Profile // The checked ones among them.
	now     time.Time
}

func newPopulation(checked []identity.Session, size int) population {
	p := population{size: size, checked: checked, now: time.Now()}
	for _, s := range checked {
		p.players = append(p.players, s.Player)
	}
	for i := len(checked); i < (size-len(checked))/sessionsEach; i++ {
		name := fmt.Sprintf("Alex%08d", i)
		p.players = append(p.players, identity.Profile{ID: identity.UUID(playerID(name).String()), Name: name})
	}
	slices.SortFunc(p.checked, func(a, b identity.Session) int { return cmp.Compare(a.ID, b.ID) })
	// Sweeping the players' index in order writes far fewer pages.
	slices.SortFunc(p.players, func(a, b identity.Profile) int { return cmp.Compare(a.ID, b.ID) })
	return p
}

// at returns the session at place i, and whether it is its player's first filler.
func (p population) at(i int) (s identity.Session, first bool) {
	step := p.size / len(p.checked)
	nearest := min(i/step, len(p.checked)-1)
	s = p.checked[nearest]
	if i == nearest*step {
		return s, false
	}
	filler := i - nearest - 1
	// An id starts with its time. Sharing that spreads the checked ids over the index too.
	const timePart = len("00000000-0000-7000")
	s.ID = s.ID[:timePart] + uuid.NewString()[timePart:]
	s.Player, s.JoinID, s.ServerID = p.players[filler%len(p.players)], identity.NewID(), (rand.Text() + rand.Text())[:len(s.ServerID)]
	s.IP = fmt.Sprintf("198.51.100.%d", i%256)
	s.CreatedAt = p.now.Add(-2 * month / time.Duration(p.size) * time.Duration(p.size-i))
	s.ExpiresAt = s.CreatedAt.Add(month)
	return s, filler < len(p.players)
}

func (p population) write(ctx context.Context, tx *store.Tx, i int) error {
	s, first := p.at(i)
	if first {
		if err := tx.RecordSignIn(ctx, s.Player, s.CreatedAt); err != nil {
			return err
		}
	}
	// A server keeps only recent spent joins. These outlast the run, so no sweep disturbs it.
	if i >= p.size-p.size/10 {
		if _, err := tx.SpendJoin(ctx, s.JoinID, p.now.Add(time.Hour)); err != nil {
			return err
		}
	}
	return tx.InsertSession(ctx, s)
}
