package client_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"irondoor/client"
)

func (i *issuer) guard(offline bool) *client.Guard {
	return must(client.NewGuard(i.url, client.GuardOptions{
		Audience: "map", Offline: offline, HTTPClient: &http.Client{Transport: i}, Log: slog.New(slog.DiscardHandler),
	}))
}

func inBothModes(t *testing.T, test func(*testing.T, *issuer, *client.Guard)) {
	for name, offline := range map[string]bool{"online": false, "offline": true} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				i := newIssuer()
				test(t, i, i.guard(offline))
			})
		})
	}
}

func answers(t *testing.T, g *client.Guard, what, token string, status int, scopes ...string) http.Header {
	t.Helper()
	w, r := httptest.NewRecorder(), httptest.NewRequest("GET", "/", nil)
	r.Header.Set("Authorization", "bearer "+token)
	var caller client.Caller
	var reached bool
	g.Protect(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		caller, _ = client.CallerFrom(r.Context())
		reached = true
	}), scopes...).ServeHTTP(w, r)
	challenged := w.Header().Get("WWW-Authenticate") != ""
	if w.Code != status || reached != (status == 200) || reached && caller.UserID != steveID || challenged != (status/100 == 4) {
		t.Errorf("%s: got %d %v %s for %+v, want %d", what, w.Code, w.Header(), w.Body, caller, status)
	}
	return w.Header()
}

func TestGuardNeedsAnAudience(t *testing.T) {
	for _, audience := range []string{"", "My Map", "https://other.example.test"} {
		_, err := client.NewGuard("http://127.0.0.1:1", client.GuardOptions{Audience: audience})
		wantError(t, err, "Audience")
	}
}

func TestGuardChecksEveryClaim(t *testing.T) {
	inBothModes(t, func(t *testing.T, i *issuer, g *client.Guard) {
		good := i.token()
		answers(t, g, "a good token", good, 200, "totem:read")
		answers(t, g, "one scope of two", good, 403, "totem:read", "totem:write")
		answers(t, g, "part of a scope", good, 403, "totem")
		for _, name := range []string{"iss", "aud", "sub", "exp", "typ", "alg"} {
			answers(t, g, "no "+name, i.token(func(k *jwt.Token, c jwt.MapClaims) { delete(c, name); delete(k.Header, name) }), 401)
		}
		parsed, _, _ := jwt.NewParser().ParseUnverified(good, jwt.MapClaims{})
		parsed.Method, parsed.Header["alg"] = jwt.SigningMethodHS256, "HS256"
		other := i.token(func(_ *jwt.Token, c jwt.MapClaims) { c["jti"] = "other" })
		for what, token := range map[string]string{
			"none":               "",
			"HS256":              must(parsed.SignedString([]byte("key"))),
			"another signature":  good[:strings.LastIndex(good, ".")] + other[strings.LastIndex(other, "."):],
			"another type":       i.token(func(k *jwt.Token, _ jwt.MapClaims) { k.Header["typ"] = "JWT" }),
			"another issuer":     i.token(func(_ *jwt.Token, c jwt.MapClaims) { c["iss"] = "http://127.0.0.1:2" }),
			"a player's":         i.token(func(_ *jwt.Token, c jwt.MapClaims) { c["aud"] = i.url }),
			"longer than 4 KiB":  i.token(func(_ *jwt.Token, c jwt.MapClaims) { c["jti"] = strings.Repeat("x", 4096) }),
			"an unpublished key": newIssuer().token(),
		} {
			answers(t, g, what, token, 401, "totem:write")
		}
		time.Sleep(24 * time.Hour)
		answers(t, g, "expired", good, 401)
	})
}

func TestTroubleIsNoVerdict(t *testing.T) {
	inBothModes(t, func(t *testing.T, i *issuer, g *client.Guard) {
		for _, status := range []int{200, 302, 401, 403, 404, 429, 500, 503} {
			for _, body := range []string{"<html>", "{}"} {
				i.fail(status, body)
				if wait := answers(t, g, http.StatusText(status), i.token(), 503).Get("Retry-After"); wait == "" || status != 200 && wait != "7" {
					t.Errorf("after %d, Retry-After is %q", status, wait)
				}
			}
		}
		i.trouble.Store(new(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })))
		answers(t, g, "a server that hangs", i.token(), 503)
		i.trouble.Store(nil)
		answers(t, g, "recovered", i.token(), 200)
	})
}

func TestKeysAreFetchedAtABoundedRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		i := newIssuer()
		g, unknown := i.guard(true), newIssuer().token()
		for range 3 {
			answers(t, g, "a known key", i.token(), 200)
		}
		var crowd sync.WaitGroup
		for range 100 {
			crowd.Go(func() { answers(t, g, "an unknown key", unknown, 401) })
			time.Sleep(29 * time.Millisecond)
		}
		crowd.Wait()
		if n := i.requests.Load(); n != 4 {
			t.Errorf("%d fetches, want one and then one a second for 3 seconds", n)
		}
		i.replaceKey()
		answers(t, g, "a key that is a moment old", i.token(), 200)
	})
}

func TestKeysAge(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		i := newIssuer()
		g, old := i.guard(true), i.token()
		answers(t, g, "at first", old, 200)
		i.replaceKey()
		time.Sleep(5 * time.Minute)
		answers(t, g, "while the keys are fetched", old, 200)
		synctest.Wait()
		answers(t, g, "a revoked key", old, 401)

		i.fail(503, "")
		time.Sleep(59 * time.Minute)
		answers(t, g, "in an outage", i.token(), 200)
		time.Sleep(time.Minute)
		answers(t, g, "after an hour of it", i.token(), 503)
	})
}

func FuzzGuard(f *testing.F) {
	i := newIssuer()
	f.Add(i.token())
	f.Add("e30.e30.")
	i.fail(401, `{"error":"invalid_token"}`)
	g := i.guard(false)
	f.Fuzz(func(t *testing.T, token string) {
		if _, err := g.Check(context.Background(), token); !errors.Is(err, client.ErrInvalidToken) {
			t.Errorf("got %v", err)
		}
	})
}
