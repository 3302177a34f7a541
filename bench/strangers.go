package main

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"
)

// longestStranger bounds the other players, of whom each tick needs one.
const longestStranger = 5 * time.Minute

// A stranger is one player or visitor who asks too much of the server.
type stranger struct {
	name string // For --strangers.
	what string // For the table.
	// heavy gives the stranger the account with PlayerSessions sessions.
	heavy bool
	// noLogins leaves out the others' logins, where Mojang itself refuses them.
	noLogins bool
	// only is set for one that has no counterpart in the other version.
	only version
	// act ends when its requests are sent and answered, or with ctx.
	act func(ctx context.Context, a *actor) error
	// leaves is set where the harm is in the database, and not in the others' answers.
	leaves *remains
}

// remains limits the rows that a stranger's player may have afterwards.
type remains struct {
	what  string
	count string // A query that takes the player's id.
	most  int
}

// visit is a stranger over one version of HTTP.
type visit struct {
	stranger
	version version
	player  *visitor
}

func (o options) visits() []visit {
	var visits []visit
	for _, s := range strangers() {
		for _, v := range []version{http1, http2} {
			chosen := slices.Contains(o.Strangers, s.name) && slices.Contains(o.Protocols, string(v))
			if chosen && (s.only == "" || s.only == v) {
				visits = append(visits, visit{stranger: s, version: v})
			}
		}
	}
	return visits
}

// measureStrangers has other players use the server beside each stranger in turn.
func measureStrangers(ctx context.Context, shared *rig) ([]row, error) {
	return withSecureSite(ctx, shared, func(s *secureSite) ([]row, error) {
		others, err := s.newOthers(ctx)
		if err != nil {
			return nil, err
		}
		visits := s.visits()
		if err := s.givePlayers(ctx, visits); err != nil {
			return nil, err
		}
		if err := s.open(ctx); err != nil {
			return nil, err
		}
		for _, p := range others {
			if p.cookie, err = p.enter(ctx); err != nil {
				return nil, err
			}
		}
		var rows []row
		for _, v := range visits {
			measured, err := s.beside(ctx, v, others)
			if err != nil {
				return nil, fmt.Errorf("%s over %s: %w", v.name, v.version, err)
			}
			rows = append(rows, measured)
		}
		return rows, nil
	})
}

// givePlayers gives each visit a member who has used up no limit. The heavy ones share theirs.
func (s *secureSite) givePlayers(ctx context.Context, visits []visit) error {
	heavy := sync.OnceValues(func() (*visitor, error) {
		v, err := s.join(ctx, strangerAddress(0))
		if err != nil {
			return nil, err
		}
		return v, s.makeHeavy(ctx, v)
	})
	for i := range visits {
		var err error
		if visits[i].heavy {
			visits[i].player, err = heavy()
		} else {
			visits[i].player, err = s.join(ctx, strangerAddress(0))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (s *secureSite) beside(ctx context.Context, v visit, others []*otherPlayer) (row, error) {
	fmt.Fprintf(os.Stderr, "%s: strangers: %s over %s\n", s.engine, v.name, v.version)
	// A new process has its own peak of memory, has counted nothing toward a limit, and knows no cookie.
	if err := s.restart(ctx); err != nil {
		return row{}, err
	}
	for _, p := range others {
		if err := p.prepare(ctx); err != nil {
			return row{}, err
		}
	}
	endWatch := s.server.watchMemory(mostMemory)
	fared, tally, actErr := s.playBeside(ctx, v, others)
	peak, err := endWatch()
	if err != nil {
		return row{}, err
	}
	if ctx.Err() != nil {
		return row{}, ctx.Err()
	}

	work := fmt.Sprintf("Beside %s, %s", v.what, v.version)
	if peak > mostMemory { // Whatever failed after that says nothing more.
		stopped := memoryRow(work, peak, memoryUnderStrangers)
		stopped.measured, stopped.baseline = "stopped at "+stopped.measured, tally
		return stopped, nil
	}
	if actErr != nil {
		return row{}, actErr
	}
	measured := fared.row(work, peak)
	measured.baseline = tally
	if len(fared.failures) > 0 {
		fmt.Fprintf(os.Stderr, "the first failure was: %v\n", fared.failures[0])
	}
	return s.judgeRemains(ctx, v, measured)
}

// playBeside returns how the others fared, and the stranger's tally.
func (s *secureSite) playBeside(ctx context.Context, v visit, others []*otherPlayer) (experience, string, error) {
	stranger, err := s.startStranger(ctx, v)
	if err != nil {
		return experience{}, "", err
	}
	defer stranger.stop()
	fared := play(ctx, s.Stranger, others, everyday(!v.noLogins)...)
	tally, err := stranger.nextLine()
	return fared, tally, err
}

func (s *secureSite) judgeRemains(ctx context.Context, v visit, measured row) (row, error) {
	if v.leaves == nil {
		return measured, nil
	}
	var count int
	err := s.withSQL(func(db *sql.DB) error {
		return db.QueryRowContext(ctx, v.leaves.count, v.player.id).Scan(&count)
	})
	if err != nil {
		return row{}, fmt.Errorf("count the %s: %w", v.leaves.what, err)
	}
	measured.measured += fmt.Sprintf(", %s: %d", v.leaves.what, count)
	measured.target += fmt.Sprintf(", <= %d", v.leaves.most)
	measured.met = measured.met && count <= v.leaves.most
	return measured, nil
}
