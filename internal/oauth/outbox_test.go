package oauth

import (
	"context"
	"database/sql"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/registry"
	"irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
	"irondoor/internal/upstream"
)

// outbox has a Notifier that does not run by itself, so a test decides when each batch is sent.
type outbox struct {
	*sessiontest.World
	dsn      string
	notifier *Notifier
	services *registry.Registry
}

func outboxOn(t *testing.T, dsn string) *outbox {
	w := sessiontest.On(t, dsn)
	w.SignIn(sessiontest.Alex)
	client := upstream.New()
	t.Cleanup(client.Close)
	provider := &Provider{Origin: w.Config.Origin, DB: w.DB, Keyring: w.Keyring, Now: w.Now}
	return &outbox{
		World:    w,
		dsn:      dsn,
		notifier: &Notifier{Provider: provider, HTTP: client, Log: slog.New(slog.DiscardHandler), Metrics: w.Metrics},
		services: &registry.Registry{DB: w.DB, Now: w.Now, Catalogue: w.Config.Catalogue, Sessions: w.Sessions},
	}
}

func newOutbox(t *testing.T) *outbox { return outboxOn(t, storetest.SQLite(t)) }

func eachOutbox(t *testing.T, test func(o *outbox)) {
	t.Parallel()
	storetest.Each(t, func(t *testing.T, dsn string) { test(outboxOn(t, dsn)) })
}

// endpoint is where an app takes notices.
type endpoint struct {
	url   string
	tries atomic.Int64
}

func takes(*http.Request) int { return http.StatusOK }

func isDown(*http.Request) int { return http.StatusServiceUnavailable }

func hangs(r *http.Request) int {
	<-r.Context().Done()
	return http.StatusServiceUnavailable
}

func (o *outbox) newEndpoint(answer func(*http.Request) int) *endpoint {
	e := &endpoint{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_ = r.ParseForm() // only after the body does the server see a client leave
		e.tries.Add(1)
		w.WriteHeader(answer(r))
	}))
	o.T.Cleanup(server.Close)
	e.url = server.URL
	return e
}

func (o *outbox) addApp(slug, noticeURL string) identity.Service {
	o.T.Helper()
	draft := registry.Draft{Slug: &slug, Name: &slug, BackchannelURL: &noticeURL}
	draft.RedirectURLs = []string{"https://wiki.example.test/back"}
	saved, err := o.services.Create(o.Ctx, identity.Shell(), draft)
	o.OK(err)
	return saved.Service
}

func (o *outbox) setNoticeURL(app identity.Service, noticeURL string) error {
	_, err := o.services.Update(o.Ctx, identity.Shell(), app.Slug, registry.Draft{BackchannelURL: &noticeURL})
	return err
}

// endSessions opens some sessions at an app, and ends them.
func (o *outbox) endSessions(app identity.Service, count int) {
	o.T.Helper()
	s := identity.Session{
		Player: identity.Profile{ID: sessiontest.Alex}, ServiceID: app.ID, ServiceSlug: app.Slug,
		CreatedAt: o.Now(), ExpiresAt: o.Now().Add(time.Hour),
	}
	o.OK(o.DB.Write(o.Ctx, func(ctx context.Context, tx *store.Tx) error {
		for range count {
			s.ID = identity.NewSecret()
			if err := tx.InsertSession(ctx, s); err != nil {
				return err
			}
		}
		return tx.EndServiceSessions(ctx, app.ID, o.Now())
	}))
}

// sends runs one batch, and ends the test unless so many notices reach an endpoint.
func (o *outbox) sends(when string, app identity.Service, to *endpoint, want int64) (goesOn bool) {
	o.T.Helper()
	before := to.tries.Load()
	goesOn = o.notifier.sendBatch(o.Ctx, app.Slug)
	if got := to.tries.Load() - before; got != want {
		o.T.Fatalf("%s, %d notices were sent, want %d", when, got, want)
	}
	return goesOn
}

// due returns the apps that have a notice to be sent now.
func (o *outbox) due() []string {
	o.T.Helper()
	slugs, err := o.DB.ServicesWithDueNotices(o.Ctx, o.Now())
	o.OK(err)
	return slugs
}

// inFlight counts an app's claimed notices, on SQLite and while the clock has stood still.
func (o *outbox) inFlight(app identity.Service) (count int) {
	o.T.Helper()
	db, err := sql.Open("sqlite", o.dsn)
	o.OK(err)
	defer db.Close()
	const query = `SELECT COUNT(*) FROM logout_notices WHERE slug = $1 AND due_at = $2`
	o.OK(db.QueryRowContext(o.Ctx, query, app.Slug, o.Now().Add(noticeClaim).UnixMilli()).Scan(&count))
	return count
}

func (o *outbox) awaitTries(e *endpoint, want int64) {
	o.T.Helper()
	deadline := time.Now().Add(time.Minute)
	for e.tries.Load() < want {
		if time.Now().After(deadline) {
			o.T.Fatalf("%d notices were sent, want %d", e.tries.Load(), want)
		}
		time.Sleep(10 * time.Millisecond)
	}
}
