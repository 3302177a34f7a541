package https

import (
	"context"
	"crypto/x509"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	. "irondoor/e2e/rig"
	"irondoor/internal/config"
	"irondoor/internal/server/doctor"
	"irondoor/internal/store"
	"irondoor/internal/store/storetest"
	"irondoor/internal/token/keys"
)

// age lets days pass for the servers. Pebble keeps real time, so this also waits until
// its next certificate will end later than leaf, as a real renewal's does.
func (sc *scene) age(leaf *x509.Certificate, days time.Duration) {
	Eventually(sc.T, "the second is over", func() bool { return time.Since(leaf.NotBefore) > time.Second })
	sc.Clock.Advance(days * Day)
}

func TestRestartAndRenewal(t *testing.T) {
	sc := newScene(t)
	s := sc.start()
	first := sc.await(s, AuthHost, nil)
	s.Stop()

	sc.age(first, 59)
	s = sc.start(func(s *config.Settings) { s.ACMEEmail = "new@example.org" })
	Equal(t, "the certificate's staying the same", sc.await(s, AuthHost, nil).Equal(first), true)
	sc.rests()

	// While the renewal fails, the old one is served.
	sc.ca.Intercept(down)
	sc.age(first, 2)
	wait := sc.failure(AuthHost, 1)
	leaf, err := sc.shown(s, AuthHost)
	Check(t, err)
	Equal(t, "the old certificate's being shown", leaf.Equal(first), true)
	sc.Diagnose(61*Day, sc.ca.Certifies).Has("HTTPS", doctor.Warning, AuthHost, "renewal fails", "cannot be reached")
	sc.Diagnose(91*Day, sc.ca.Certifies).Has("HTTPS", doctor.Failure, "no valid certificate for "+AuthHost)

	sc.ca.Intercept(nil)
	sc.Clock.Advance(wait)
	second := sc.await(s, AuthHost, first)
	Equal(t, "the key's being used again", string(second.RawSubjectPublicKeyInfo) == string(first.RawSubjectPublicKeyInfo), false)
	Equal(t, "the number of accounts", sc.ca.Accounts(), 1)
	Equal(t, "the account's having the new address", sc.ca.Requests.Count("/my-account/", "new@example.org") > 0, true)

	// This clock is now two months ahead of the authority's, which must not make it renew without end.
	sc.Clock.Advance(Day)
	sc.rests()
	Equal(t, "the number of certificates", sc.ca.Issued(), 2)
}

func TestTwoReplicasOrderOnce(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		sc := sceneIn(w)
		// The first replica's order waits until the second runs, which then gets the challenge.
		ready := make(chan struct{})
		sc.ca.Intercept(func(w http.ResponseWriter, r *http.Request, pebble http.Handler) {
			select {
			case <-ready:
				pebble.ServeHTTP(w, r)
			case <-r.Context().Done():
			}
		})
		one := sc.start()
		Eventually(t, "the first replica orders", func() bool { return sc.ca.Requests.Count("/dir") > 0 })
		two := sc.start()
		close(ready)
		first := sc.await(two, AuthHost, nil)
		Equal(t, "the replicas' showing the same", sc.await(one, AuthHost, nil).Equal(first), true)
		Equal(t, "the number of orders", sc.ca.Orders(), 1)
		Equal(t, "the number that the second replica got", two.Log.Count("got a certificate"), 0)

		sc.age(first, 61)
		Equal(t, "the replicas' showing the same renewal", sc.await(one, AuthHost, first).Equal(sc.await(two, AuthHost, first)), true)
		Equal(t, "the number of orders", sc.ca.Orders(), 2)
		Equal(t, "the number of accounts", sc.ca.Accounts(), 1)
	})
}

// Replicas look once a second, so they seldom claim in the same moment unless made to.
func TestOneOfManyClaimsWins(t *testing.T) {
	OnEachEngine(t, func(t *testing.T, w *World) {
		db := OpenStore(t, w.DSN)
		var read store.TLSOrder
		for _, what := range []string{"a first order", "a renewal"} {
			w.Clock.Advance(Day)
			claim := store.TLSOrder{Directory: "d", Host: AuthHost, TriedAt: w.Clock.Now(), DueAt: w.Clock.Now().Add(time.Minute)}
			var claiming sync.WaitGroup
			var wins atomic.Int64
			for range 8 {
				claiming.Go(func() {
					var won bool
					if err := db.Write(t.Context(), func(ctx context.Context, tx *store.Tx) (err error) {
						won, err = tx.PutTLSOrder(ctx, claim, read)
						return err
					}); err != nil {
						t.Error(err)
					} else if won {
						wins.Add(1)
					}
				})
			}
			claiming.Wait()
			Equal(t, "the number of winners of "+what, wins.Load(), 1)
			read = claim
		}
	})
}

func TestStoppedReplicaHandsItsOrderOver(t *testing.T) {
	sc := newScene(t)
	sc.ca.Intercept(func(_ http.ResponseWriter, r *http.Request, _ http.Handler) { <-r.Context().Done() })
	one := sc.start()
	Eventually(t, "the first replica orders", func() bool { return sc.ca.Requests.Count("/dir") > 0 })
	two := sc.start()
	sc.ca.Intercept(nil)
	one.Stop()
	sc.await(two, AuthHost, nil)
}

func TestKeysAreSealedAndMoveWithTheData(t *testing.T) {
	sc := newScene(t)
	secretFile := func(secret string) string {
		file := filepath.Join(t.TempDir(), "secret")
		Check(t, os.WriteFile(file, []byte(secret), 0o600))
		return file
	}
	old, next := secretFile("the first secret, which is long enough"), secretFile("the second secret, which is long enough")
	under := func(file string) func(*config.Settings) { return func(s *config.Settings) { s.SecretFile = file } }
	sealed := func(want bool) {
		t.Helper()
		secrets, err := OpenStore(t, sc.DSN).Secrets(t.Context())
		Check(t, err)
		Equal(t, "the number of secrets", len(secrets), 2) // the account's and the certificate's
		for _, secret := range secrets {
			Equal(t, "the sealing of "+secret.ID, keys.IsSealed(secret), want)
		}
	}

	s := sc.start()
	first := sc.await(s, AuthHost, nil)
	sealed(false)
	s.Stop()
	sc.start(under(old)).Stop()
	sealed(true)

	sc.Run("keys", "reseal", "--secret-file", old, "--new-secret-file", next)
	target := storetest.Postgres(t)
	sc.Run("copy", target)
	sc.DSN = target
	s = sc.start(under(next))
	Equal(t, "the certificate's staying the same", sc.await(s, AuthHost, nil).Equal(first), true)
	Equal(t, "the number of orders", sc.ca.Orders(), 1)

	sc.age(first, 61)
	sc.await(s, AuthHost, first)
	sealed(true)
	Equal(t, "the number of accounts", sc.ca.Accounts(), 1)

	s.Stop()
	sc.Exec(`UPDATE secrets SET material = 'damaged'`)
	s = sc.start(under(next))
	Eventually(t, "the log tells of the damage", func() bool { return s.Log.Count("cannot read the stored certificate", AuthHost) > 0 })
}
