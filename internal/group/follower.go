package group

import (
	"context"
	"log/slog"
	"reflect"
	"slices"
	"time"

	"irondoor/internal/group/addons"
	"irondoor/internal/identity"
)

const (
	pollInterval   = 500 * time.Millisecond
	retryInterval  = 2 * time.Second
	reportInterval = 30 * time.Second // without a change
	// The game writes one file after the other, so a broken one holds the others back for this many polls.
	pollsToFinishWriting = 3
	// A file that is empty for this many polls is not being written.
	pollsToTrustBlankFile = 6
	// The readers of another folder have this many polls to show that they still run.
	pollsToTakeOver = 6
	// `irondoor follow` shows that only with its next report.
	pollsToTakeOverFromAfar = int(reportInterval/pollInterval) + 20
	// Plugins and their settings seldom change, so they are looked at in every so many polls.
	pollsBetweenSurveys = 4
	// A target that is not nearby is asked in every so many polls whether it has lost a reading.
	pollsBetweenQuestions = 4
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
	// Nearby says that the target is cheap to ask, so that each poll does.
	Nearby bool

	polls       int
	stored      string // the fingerprint of the last reading that the target took
	storedAt    time.Time
	sent        Reading // that reading, without its members
	seen        State   // the target's last answer
	settled     int64   // the version from which the target has known of this reader's folder
	brokenPolls int
	blankPolls  int // in a row
	doubtPolls  int // that are left until it takes over; 0 if it has raised no doubt
	remarks     []string
}

// Start stores a first reading. If that is of another folder than the last one, it
// returns only when it is settled which of the two counts, unless that takes long.
func (f *Follower) Start(ctx context.Context) error {
	for {
		if err := f.Poll(ctx); err != nil {
			return err
		}
		if f.doubtPolls == 0 || f.doubtPolls > pollsToTakeOver || !pause(ctx, pollInterval) {
			return nil
		}
	}
}

// Poll sends the files if they have changed, or if the target needs to hear from this reader.
func (f *Follower) Poll(ctx context.Context) error {
	f.polls++
	due := f.hasNews()
	if !due && !f.Nearby && f.doubtPolls == 0 && f.polls%pollsBetweenQuestions != 0 {
		return nil
	}
	state, err := f.ask(ctx)
	if err != nil {
		return err
	}
	takesOver := f.waitOutDoubt(state)
	if !due && !f.storedAt.IsZero() && !takesOver && !f.canVouch(state) {
		return nil
	}
	reading, fingerprint, steady := f.Folder.Read(state)
	if !steady {
		return nil
	}
	reading.First, reading.TakesOver = f.stored == "", takesOver
	f.waitOutBlankFiles(reading)
	if f.waitsForWriter(reading, state) {
		return nil
	}
	err = f.Target.Store(ctx, reading)
	if identity.Is(err, identity.Conflict) {
		f.storedAt = time.Time{} // another reader came first, so the next poll reads again
		return nil
	}
	if err != nil {
		return err
	}
	f.remember(reading, fingerprint)
	return f.confirm(ctx, reading, state)
}

// ask returns the target's state, and makes a reading due if the target may have lost one.
// Digests that differ from those sent are no sign of that: they may be of another replica's
// copy, and the two readers would replace each other's at every poll.
func (f *Follower) ask(ctx context.Context) (State, error) {
	state, err := f.Target.State(ctx)
	if err != nil {
		return State{}, err
	}
	if state.Version < f.seen.Version || state.History != f.seen.History {
		f.storedAt = time.Time{}
	}
	if state.Version < f.settled {
		f.stored = "" // an earlier folder's files may be back, so the next reading is a first one
	}
	f.seen = state
	return state, nil
}

// confirm learns what a reading has led to, so that its loss can be told from its refusal.
func (f *Follower) confirm(ctx context.Context, r Reading, before State) error {
	switch { // before asking, since the target may not answer just now
	case r.First && before.hasKey:
		f.doubtPolls = pollsToTakeOverFromAfar
	case r.First:
		f.doubtPolls = pollsToTakeOver
	case r.TakesOver:
		f.doubtPolls, f.storedAt = 0, time.Time{} // the files that it could not use are now as if never read
		f.Log.Info("the game's folder is another than before, so its files replace the earlier ones", "folder", f.Folder)
	}
	if r.First {
		f.settled = 0
	}
	state, err := f.ask(ctx)
	if err != nil {
		return err
	}
	if r.First {
		f.waitOutDoubt(state)
	}
	if r.First || r.TakesOver {
		f.settled = state.Version
	}
	return nil
}

func (f *Follower) hasNews() bool {
	switch {
	case f.blankPolls > 0, time.Since(f.storedAt) >= reportInterval, f.Folder.fingerprint() != f.stored:
		return true
	case f.polls%pollsBetweenSurveys == 0:
		return !reflect.DeepEqual(f.Folder.Addons(), f.sent.Addons)
	}
	return false
}

// canVouch reports whether a new reader doubts a file that this one still sees.
func (f *Follower) canVouch(state State) bool {
	return slices.ContainsFunc(state.Doubted, func(name string) bool {
		return f.sent.Files[name].Digest == state.Digests[name]
	})
}

// waitOutDoubt reports whether the other readers' time to answer is up.
func (f *Follower) waitOutDoubt(state State) (takesOver bool) {
	switch {
	case len(state.Doubted) == 0:
		f.doubtPolls = 0
	case f.doubtPolls == 1:
		return true
	case f.doubtPolls > 1:
		f.doubtPolls--
	}
	return false
}

func (f *Follower) waitOutBlankFiles(r Reading) {
	if !r.HasBlankFile() {
		f.blankPolls = 0
		return
	}
	f.blankPolls++
	if f.blankPolls > pollsToTrustBlankFile {
		r.TrustBlankFiles()
	}
}

// waitsForWriter holds a reading back for a few polls if one of its files is broken.
func (f *Follower) waitsForWriter(r Reading, state State) bool {
	broken := slices.ContainsFunc(Files(), func(name string) bool {
		last := state.Digests[name]
		vanished := r.Files[name].Digest == absent && last != "" && last != absent
		return vanished || r.Files[name].Trouble != ""
	})
	if !broken {
		f.brokenPolls = 0
		return false
	}
	f.brokenPolls++
	return f.brokenPolls <= pollsToFinishWriting && !r.First
}

// remember notes a reading that the target took, and logs what is new in it.
func (f *Follower) remember(r Reading, fingerprint string) {
	remarks := addons.BanWarnings(r.Addons)
	for _, name := range Files() {
		file := r.Files[name]
		for _, remark := range append(file.Notes, file.Trouble) {
			if remark != "" {
				remarks = append(remarks, name+": "+remark)
			}
		}
		r.Files[name] = FileReading{GameFile: file.GameFile} // the members can be many
	}
	if f.blankPolls > pollsToTrustBlankFile {
		f.blankPolls = 0 // the wait is over, even if broken bans keep the target from using the file
	}
	isNew := func(remark string) bool { return !slices.Contains(f.remarks, remark) }
	if slices.ContainsFunc(remarks, isNew) {
		f.Log.Warn("not all of the game's files could be used", "folder", f.Folder, "why", remarks)
	} else if fingerprint != f.stored {
		f.Log.Info("read the game's files", "folder", f.Folder)
	}
	f.stored, f.storedAt, f.sent, f.remarks = fingerprint, time.Now(), r, remarks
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
