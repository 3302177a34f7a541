package group

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"irondoor/internal/identity"
)

const (
	pollInterval   = 500 * time.Millisecond
	retryInterval  = 2 * time.Second
	reportInterval = 30 * time.Second // without a change
	// The game writes one file after the other, so a broken one holds the others back for this many polls.
	pollsToFinishWriting = 3
)

// Target is where a follower's readings go: this database, or a server elsewhere.
type Target interface {
	State(context.Context) (State, error)
	Store(context.Context, Reading) error
}

// Local is the Target for a game server that this process follows.
type Local struct {
	Groups *Groups
	Game   string
}

// State also makes the groups, if need be.
func (l Local) State(ctx context.Context) (State, error) {
	game, err := l.Groups.Follow(ctx, l.Game)
	return l.Groups.StateOf(game), err
}

// Store stores a reading.
func (l Local) Store(ctx context.Context, r Reading) error {
	game, err := l.Groups.Follow(ctx, l.Game)
	if err != nil {
		return err
	}
	return l.Groups.Store(ctx, game, r)
}

// Follower keeps a target up to date with a folder.
type Follower struct {
	Folder Folder
	Target Target
	Log    *slog.Logger

	stored      string // the fingerprint of the last reading that the target took
	storedAt    time.Time
	brokenPolls int
	remarks     []string
}

// Poll sends the files if they have changed, or if the target has not heard for a while.
func (f *Follower) Poll(ctx context.Context) error {
	if f.Folder.fingerprint() == f.stored && time.Since(f.storedAt) < reportInterval {
		return nil
	}
	state, err := f.Target.State(ctx)
	if err != nil {
		return err
	}
	reading, fingerprint, steady := f.Folder.Read(state)
	if !steady {
		return nil
	}
	broken, remarks := false, []string{}
	for _, name := range Files() {
		file := reading.Files[name]
		broken = broken || file.Trouble != "" || file.Digest == absent && state.Digests[name] != "" && state.Digests[name] != absent
		for _, remark := range append(file.Notes, file.Trouble) {
			if remark != "" {
				remarks = append(remarks, name+": "+remark)
			}
		}
	}
	if f.brokenPolls++; !broken {
		f.brokenPolls = 0
	} else if f.brokenPolls <= pollsToFinishWriting && f.stored != "" {
		return nil
	}
	if err := f.Target.Store(ctx, reading); identity.Is(err, identity.Conflict) {
		f.storedAt = time.Time{} // another reader came first, so the next poll reads again
		return nil
	} else if err != nil {
		return err
	}
	if len(remarks) > 0 && !slices.Equal(remarks, f.remarks) {
		f.Log.Warn("not all of the game's files could be used", "folder", f.Folder, "why", remarks)
	} else if fingerprint != f.stored {
		f.Log.Info("read the game's files", "folder", f.Folder)
	}
	f.stored, f.storedAt, f.remarks = fingerprint, time.Now(), remarks
	return nil
}

// Run polls until ctx ends, through any outage. Only a refused key ends it sooner.
func (f *Follower) Run(ctx context.Context) error {
	failing := false
	for wait := time.Duration(0); pause(ctx, wait); {
		err := f.Poll(ctx)
		switch wait = pollInterval; {
		case identity.Is(err, identity.Unproven):
			return err
		case err != nil && !failing && ctx.Err() == nil:
			f.Log.Warn("cannot store the game's files; trying again until it works", "folder", f.Folder, "error", err)
		case err == nil && failing:
			f.Log.Info("the game's files are being stored again", "folder", f.Folder)
		}
		if failing = err != nil; failing {
			wait, f.storedAt = retryInterval, time.Time{} // the write may have happened all the same
		}
	}
	return nil
}
