package oauth

import (
	"context"
	"log/slog"
	"net/url"
	"sync"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/metrics"
	"irondoor/internal/store"
	"irondoor/internal/token"
	"irondoor/internal/upstream"
)

const (
	noticePoll = 400 * time.Millisecond
	// One app is sent this many at once, and no more often than noticePace. That
	// spares a small app, and leaves logins their share of the processor.
	noticeBatch = 16
	noticePace  = 50 * time.Millisecond

	noticePatience = 5 * time.Second
	noticeClaim    = 2 * noticePatience
	longestRetry   = 5 * time.Minute

	logoutEvent     = "http://schemas.openid.net/event/backchannel-logout"
	logoutTokenLife = 2 * time.Minute // Back-Channel Logout 1.0 §4
)

// Notifier tells apps of their ended sessions (Back-Channel Logout 1.0 §2.5). The store
// has written the notices with the endings. It may run on every replica at once.
type Notifier struct {
	*Provider
	HTTP    *upstream.Client
	Log     *slog.Logger
	Metrics *metrics.Metrics
}

// Run sends notices until ctx ends. Each app has a worker of its own, so one that hangs delays no other.
func (n *Notifier) Run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	var busy sync.Map
	for wait(ctx, noticePoll) {
		slugs, _ := n.DB.ServicesWithDueNotices(ctx, n.Now()) // the sessions' watcher reports a lost database
		for _, slug := range slugs {
			if _, taken := busy.LoadOrStore(slug, true); taken {
				continue
			}
			workers.Go(func() {
				defer busy.Delete(slug)
				for began := time.Now(); n.sendBatch(ctx, slug) && wait(ctx, noticePace-time.Since(began)); {
					began = time.Now()
				}
			})
		}
	}
}

func wait(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// sendBatch reports whether it is worth going on at once. If a write fails, the claim
// runs out, and the notices are sent again.
func (n *Notifier) sendBatch(ctx context.Context, slug string) bool {
	var notices []store.Notice
	err := n.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) (err error) {
		notices, err = tx.ClaimNotices(ctx, slug, n.Now(), n.Now().Add(noticeClaim), noticeBatch)
		return err
	})
	if err != nil || len(notices) == 0 {
		return false
	}
	failures := n.send(ctx, notices)
	arrived := 0
	for i, failure := range failures {
		if n.Metrics.Notice(slug, failure); failure == nil {
			arrived++
		} else if i == 0 && notices[i].Failures == 2 {
			n.Log.Warn("a logout notice keeps failing, and will be tried for a day", "service", slug, "error", failure)
		}
	}
	err = n.DB.Write(context.WithoutCancel(ctx), func(ctx context.Context, tx *store.Tx) (err error) {
		for i := 0; i < len(notices) && err == nil; i++ {
			if failures[i] == nil {
				err = tx.DeleteNotice(ctx, notices[i].SessionID)
			} else {
				retry := min(time.Second<<min(notices[i].Failures, 20), longestRetry)
				err = tx.PostponeNotice(ctx, notices[i], identity.Clip(failures[i].Error(), 300), n.Now().Add(retry))
			}
		}
		return err
	})
	return err == nil && arrived > 0
}

func (n *Notifier) send(ctx context.Context, notices []store.Notice) []error {
	ctx, cancel := context.WithTimeout(ctx, noticePatience)
	defer cancel()
	failures := make([]error, len(notices))
	var sending sync.WaitGroup
	for i, notice := range notices {
		now := n.Now()
		raw, err := n.Keyring.Sign(token.Logout{ // here and not in parallel, so that it takes one core at most
			Registered: token.Register(n.Origin, notice.Slug, now, now.Add(logoutTokenLife)),
			Subject:    notice.Player, SessionID: notice.SessionID, Events: map[string]struct{}{logoutEvent: {}},
		}, now)
		if failures[i] = err; err == nil {
			sending.Go(func() { failures[i] = n.HTTP.PostForm(ctx, notice.URL, url.Values{"logout_token": {raw}}) })
		}
	}
	sending.Wait()
	return failures
}
