package registry

import (
	"context"
	"testing"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
)

func TestConsentIsAskedAgainWhereAnyProgramCouldPose(t *testing.T) {
	storetest.Each(t, func(t *testing.T, dsn string) {
		must := func(err error) {
			t.Helper()
			if err != nil {
				t.Fatal(err)
			}
		}
		db, err := store.Open(t.Context(), dsn)
		must(err)
		defer db.Close()
		g := &Registry{DB: db, Now: time.Now}
		const web, local = "https://example.org/cb", "http://127.0.0.1/cb"
		steve := identity.Profile{ID: "00000000-0000-4000-8000-000000000001", Name: "Steve"}
		for _, c := range []struct {
			slug, redirect     string
			flow               identity.Flow
			public, remembered bool
		}{
			{"site", web, identity.FlowCode, false, true},
			{"public", web, identity.FlowCode, true, false},
			{"loopback", local, identity.FlowCode, false, false},
			{"device", "", identity.FlowDevice, false, false},
		} {
			s, err := g.Create(t.Context(), identity.Actor{Admin: true}, Draft{
				Slug: &c.slug, Name: &c.slug, Public: &c.public, RedirectURLs: []string{web, local}, Flows: []identity.Flow{c.flow},
			})
			must(err)
			must(db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) error {
				if err := tx.RecordSignIn(ctx, steve, g.Now()); err != nil {
					return err
				}
				return tx.AddGrant(ctx, steve.ID, s.ID, nil, g.Now())
			}))
			got, err := g.Consented(t.Context(), &session.Caller{Player: steve}, Request{Service: s.Service, Flow: c.flow, Redirect: c.redirect})
			must(err)
			if got != c.remembered {
				t.Errorf("%s: the consent is remembered: %t, want %t", c.slug, got, c.remembered)
			}
		}
	})
}
