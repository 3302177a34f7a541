package session_test

import (
	"context"
	"database/sql"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

// replica is a world that polls only when it must, beside another that shares its database.
type replica struct {
	*World
	dsn   string
	other *store.DB
}

func newReplica(t *testing.T) replica {
	r := replica{dsn: storetest.SQLite(t)}
	r.World = On(t, r.dsn)
	var err error
	r.other, err = store.Open(r.Ctx, r.dsn)
	r.OK(err)
	t.Cleanup(func() { r.OK(r.other.Close()) })
	return r
}

func (r replica) signOutElsewhere(player identity.UUID) {
	r.OK(r.other.Write(r.Ctx, func(ctx context.Context, tx *store.Tx) error {
		_, err := tx.EndPlayerSessions(ctx, player, r.Now())
		return err
	}))
}

// exec changes the database without a word to any replica.
func (r replica) exec(statement string, args ...any) {
	db, err := sql.Open("sqlite", r.dsn)
	r.OK(err)
	defer func() { r.OK(db.Close()) }()
	_, err = db.Exec(statement, args...)
	r.OK(err)
}

// breakPolls makes them fail, while other reads go on working.
func (r replica) breakPolls() {
	r.exec(`ALTER TABLE change_counter RENAME TO elsewhere`)
	r.Sessions.CatchUp(r.Ctx)
}

// granting is for a service called "map", which admits anyone.
func granting(signIn *session.Caller) session.Granting {
	return session.Granting{
		Player: signIn.Player.ID, SignIn: signIn.SessionID, Service: identity.Service{ID: "map", Slug: "map"},
		Decide: func(context.Context, *store.Tx, identity.Session) error { return nil },
	}
}

const cookie = "the secret of one browser"

// enterMap gives a sign-in that cookie, and returns what a check says of it.
func enterMap(w *World, signIn *session.Caller) *session.Caller {
	g := granting(signIn)
	g.Flow, g.Cookie = identity.FlowGate, cookie
	_, err := w.Sessions.Grant(w.Ctx, g)
	w.OK(err)
	visitor, err := w.Sessions.CheckCookie(w.Ctx, "map", cookie)
	w.OK(err)
	return visitor
}

func errorOf[T any](_ T, err error) error { return err }

func TestASignOutThatFindsNoSessionEndsTheRememberedToken(t *testing.T) {
	r := newReplica(t)
	token, caller := r.SignIn(Steve)
	r.signOutElsewhere(Steve)
	r.Accepts(token)
	r.OK(errorOf(r.Sessions.End(r.Ctx, Steve, caller.SessionID)))
	r.Rejects(token)
}

func TestACheckWaitsForAnOverduePoll(t *testing.T) {
	r := newReplica(t)
	token, _ := r.SignIn(Steve)
	r.signOutElsewhere(Steve)
	r.Wait(time.Second)
	r.Rejects(token)
}

func TestNothingNewIsRememberedWhilePollsFail(t *testing.T) {
	r := newReplica(t)
	remembered, steve := r.SignIn(Steve)
	enterMap(r.World, steve)
	lease, err := r.Open(Alex)
	r.OK(err)
	unseen, err := r.Sessions.Mint(lease, lease.Scopes)
	r.OK(err)

	r.breakPolls()
	r.Accepts(remembered)
	r.Refused(errorOf(r.Sessions.Check(r.Ctx, unseen.Token)), "unavailable")
	r.Refused(errorOf(r.Sessions.CheckCookie(r.Ctx, "map", cookie)), "unavailable")
}

func TestNothingRememberedIsTrustedAfterTenSecondsWithoutAPoll(t *testing.T) {
	r := newReplica(t)
	token, steve := r.SignIn(Steve)
	visitor := enterMap(r.World, steve)
	r.breakPolls()
	r.Wait(10 * time.Second)
	r.Refused(errorOf(r.Sessions.Check(r.Ctx, token)), "unavailable")
	r.Refused(errorOf(r.Sessions.Holds(r.Ctx, visitor)), "unavailable")
	r.Refused(errorOf(r.Sessions.PublicKeys(r.Ctx)), "unavailable")
}

func TestACookieIsNotCheckedWhileAnOverduePollFails(t *testing.T) {
	r := newReplica(t)
	_, steve := r.SignIn(Steve)
	enterMap(r.World, steve)
	r.exec(`ALTER TABLE change_counter RENAME TO elsewhere`) // which no poll has met yet
	r.Wait(10 * time.Second)
	r.Refused(errorOf(r.Sessions.CheckCookie(r.Ctx, "map", cookie)), "unavailable")
}

func TestAChangeToEverythingIsARevisionOfTheSites(t *testing.T) {
	w := New(t)
	before := w.Sessions.Revision(store.AnySite)
	w.OK(w.DB.Write(w.Ctx, func(ctx context.Context, tx *store.Tx) error { return tx.EndEverySession(ctx, w.Now()) }))
	if w.Sessions.Revision(store.AnySite) == before {
		t.Error("the revision is as before")
	}
}
