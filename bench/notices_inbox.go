package main

import (
	"context"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/coreos/go-oidc/v3/oidc"
	"github.com/golang-jwt/jwt/v5"
)

const (
	logoutEvent = "http://schemas.openid.net/event/backchannel-logout"
	// Twice the target, so that a miss is still measured.
	noticePatience = 2 * burstTarget
)

// inbox is the healthy app. It only keeps what arrives, so that checking the
// signatures takes nothing from the logins that are measured meanwhile.
type inbox struct {
	mu       sync.Mutex
	expected map[string]string // The player of each session that is to end.
	tokens   []string
	last     time.Time
}

func newInbox() *inbox { return &inbox{expected: map[string]string{}} }

func (b *inbox) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	token := r.PostFormValue("logout_token")
	b.mu.Lock()
	defer b.mu.Unlock()
	b.tokens, b.last = append(b.tokens, token), time.Now()
}

type sessionClaims struct {
	jwt.RegisteredClaims
	Session string              `json:"sid"`
	Events  map[string]struct{} `json:"events"`
}

// expect notes the session of an access token.
func (b *inbox) expect(accessToken string) error {
	var claims sessionClaims
	if _, _, err := jwt.NewParser().ParseUnverified(accessToken, &claims); err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.expected[claims.Session] = claims.Subject
	return nil
}

// awaitAll waits for as many notices as there are sessions, and returns when the last came.
func (b *inbox) awaitAll(ctx context.Context) (time.Time, error) {
	ctx, cancel := context.WithTimeout(ctx, noticePatience)
	defer cancel()
	for ; ; time.Sleep(askEvery) {
		b.mu.Lock()
		missing, last := len(b.expected)-len(b.tokens), b.last
		b.mu.Unlock()
		if missing <= 0 {
			return last, nil
		}
		if ctx.Err() != nil {
			return last, fmt.Errorf("%d notices never came: %w", missing, ctx.Err())
		}
	}
}

// verify fails unless each session got one notice, which names its player and is signed by the server at address.
func (b *inbox) verify(ctx context.Context, address string) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	keys := oidc.NewRemoteKeySet(ctx, "http://"+address+"/.well-known/jwks.json")
	// The first tokens may have expired by now.
	verifier := oidc.NewVerifier(publicURL, keys, &oidc.Config{ClientID: healthyApp, SkipExpiryCheck: true})
	for _, raw := range b.tokens {
		var claims sessionClaims
		token, err := verifier.Verify(ctx, raw)
		if err == nil {
			err = token.Claims(&claims)
		}
		if err != nil {
			return fmt.Errorf("a logout token: %w", err)
		}
		player, awaited := b.expected[claims.Session]
		if _, isLogout := claims.Events[logoutEvent]; !awaited || !isLogout || player != claims.Subject || token.Nonce != "" {
			return fmt.Errorf("a notice is wrong, or came twice: %+v", claims)
		}
		delete(b.expected, claims.Session)
	}
	if len(b.expected) > 0 {
		return fmt.Errorf("%d sessions got no notice", len(b.expected))
	}
	return nil
}
