package oauth

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

// The figures here are those of docs/limits.md.

// retriesAfter checks that a notice which has just failed is sent again after exactly this pause.
func (o *outbox) retriesAfter(pause time.Duration, app identity.Service, to *endpoint) {
	o.T.Helper()
	when := fmt.Sprintf("the pause of %v for failure %d", pause, to.tries.Load())
	o.Wait(pause - time.Millisecond)
	o.sends("just before the end of "+when, app, to, 0)
	o.Wait(time.Millisecond)
	o.sends("after "+when, app, to, 1)
}

func TestAFailedNoticeWaitsTwiceAsLongEachTime(t *testing.T) {
	eachOutbox(t, func(o *outbox) {
		down := o.newEndpoint(isDown)
		wiki := o.addApp("wiki", down.url)
		o.endSessions(wiki, 1)
		o.sends("at first", wiki, down, 1)
		for pause := time.Second; pause < 5*time.Minute; pause *= 2 {
			o.retriesAfter(pause, wiki, down)
		}
	})
}

func TestAFailedNoticeWaitsFiveMinutesAtMost(t *testing.T) {
	o := newOutbox(t)
	down := o.newEndpoint(isDown)
	wiki := o.addApp("wiki", down.url)
	o.endSessions(wiki, 1)
	for range 10 {
		o.Wait(5 * time.Minute)
		o.sends("while the pause grows", wiki, down, 1)
	}
	for range 30 { // a second that is doubled 34 times no longer fits a Duration
		o.retriesAfter(5*time.Minute, wiki, down)
	}
}

func TestSixteenNoticesAreSentAtOnceAndMoreOnlyIfOneArrives(t *testing.T) {
	eachOutbox(t, func(o *outbox) {
		up, down := o.newEndpoint(takes), o.newEndpoint(isDown)
		wiki, forum := o.addApp("wiki", up.url), o.addApp("forum", down.url)
		o.endSessions(wiki, 17)
		o.endSessions(forum, 17)
		if !o.sends("to an app that takes them", wiki, up, 16) {
			o.T.Error("the rest waits for the next poll")
		}
		if o.sends("to an app that is down", forum, down, 16) {
			o.T.Error("an app that took none is sent the rest at once")
		}
	})
}

func TestAHangingAppHasOneBatchInFlight(t *testing.T) {
	o := newOutbox(t)
	stuck, up := o.newEndpoint(hangs), o.newEndpoint(takes)
	forum, wiki := o.addApp("forum", stuck.url), o.addApp("wiki", up.url)
	o.endSessions(forum, 64)
	ctx, stop := context.WithCancel(o.Ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	running.Go(func() { o.notifier.Run(ctx) })

	o.awaitTries(stuck, 16)
	// Only a later poll finds an app that has had no notice so far.
	o.endSessions(wiki, 1)
	o.awaitTries(up, 1)
	o.endSessions(o.addApp("shop", up.url), 1)
	o.awaitTries(up, 2)
	if got := o.inFlight(forum); got > 16 {
		t.Errorf("%d notices are in flight", got)
	}
}

func TestAnAppThatNeverAnswersIsTriedAgain(t *testing.T) {
	o := newOutbox(t)
	wiki := o.addApp("wiki", o.newEndpoint(hangs).url)
	o.endSessions(wiki, 1)
	ctx, cancel := context.WithTimeout(o.Ctx, time.Minute)
	defer cancel()
	o.notifier.sendBatch(ctx, wiki.Slug)
	if ctx.Err() != nil {
		t.Fatal("the sender waits for as long as the app likes")
	}
	o.Wait(time.Second)
	if len(o.due()) == 0 {
		t.Error("the notice is not due again")
	}
}

// duringATry runs work while a notice is at an app, which then fails to take it.
func (o *outbox) duringATry(work func(identity.Service)) identity.Service {
	release := make(chan struct{})
	slow := o.newEndpoint(func(r *http.Request) int {
		<-release
		return isDown(r)
	})
	wiki := o.addApp("wiki", slow.url)
	o.endSessions(wiki, 1)
	var sending sync.WaitGroup
	defer sending.Wait()
	defer close(release)
	sending.Go(func() { o.notifier.sendBatch(o.Ctx, wiki.Slug) })
	o.awaitTries(slow, 1)
	work(wiki)
	return wiki
}

func TestANoticeInFlightIsNotDueForOtherReplicas(t *testing.T) {
	eachOutbox(t, func(o *outbox) {
		o.duringATry(func(identity.Service) {
			if due := o.due(); len(due) > 0 {
				o.T.Errorf("notices are due at %v", due)
			}
		})
	})
}

func TestAFailureAtTheOldURLDoesNotDelayTheNewOne(t *testing.T) {
	eachOutbox(t, func(o *outbox) {
		moved := o.newEndpoint(takes)
		wiki := o.duringATry(func(app identity.Service) { o.OK(o.setNoticeURL(app, moved.url)) })
		o.sends("with the clock standing still", wiki, moved, 1)
	})
}

func TestNoNoticeWaitsForAnAppWithoutAURL(t *testing.T) {
	eachOutbox(t, func(o *outbox) {
		url := o.newEndpoint(takes).url
		wiki, never, noLonger := o.addApp("wiki", url), o.addApp("never", ""), o.addApp("no-longer", url)
		for _, app := range []identity.Service{wiki, never, noLonger} {
			o.endSessions(app, 1)
		}
		o.OK(o.setNoticeURL(noLonger, ""))
		if due := o.due(); !slices.Equal(due, []string{"wiki"}) {
			o.T.Errorf("notices are due at %v, want only wiki", due)
		}
	})
}

func TestClaimsThatOverlapShareNoNotice(t *testing.T) {
	o := outboxOn(t, storetest.Postgres(t))
	o.endSessions(o.addApp("wiki", o.newEndpoint(takes).url), 2)
	const muchTime = 300_000 // as for so many sessions
	claim := func(into *[]store.Notice, beforeCommit func(context.Context, *store.Tx)) error {
		return o.DB.WriteMany(o.Ctx, muchTime, func(ctx context.Context, tx *store.Tx) (err error) {
			*into, err = tx.ClaimNotices(ctx, "wiki", o.Now(), o.Now().Add(noticeClaim), 1)
			beforeCommit(ctx, tx)
			return err
		})
	}
	var first, second []store.Notice
	var wait func() error
	o.OK(claim(&first, func(ctx context.Context, tx *store.Tx) {
		stayBusy := func() error {
			_, err := tx.FailingNotices(ctx)
			return err
		}
		wait = storetest.Overlap(t, o.dsn, stayBusy, func() error {
			return claim(&second, func(context.Context, *store.Tx) {})
		})
	}))
	o.OK(wait())
	if len(first) != 1 || len(second) != 1 || first[0] == second[0] {
		t.Errorf("the claims are %v and %v, want one notice for each", first, second)
	}
}
