package session_test

import (
	"sync/atomic"
	"testing"
	"time"

	. "irondoor/internal/session/sessiontest"
	"irondoor/internal/store"
)

// signOutAfterNextRead ends Steve's sessions just as a check has read that they are live.
func signOutAfterNextRead(w *World) {
	var done atomic.Bool
	w.DB.Observe(func(op store.Operation, _ time.Duration, _ error) {
		if op == store.Read && done.CompareAndSwap(false, true) {
			w.OK(w.Sessions.EndAll(w.Ctx, Steve))
		}
	})
}

func TestASignOutDuringATokensCheckIsNotForgotten(t *testing.T) {
	w := New(t)
	lease, err := w.Open(Steve)
	w.OK(err)
	issued, err := w.Sessions.Mint(lease, lease.Scopes)
	w.OK(err)
	signOutAfterNextRead(w)
	w.Accepts(issued.Token)
	w.Rejects(issued.Token)
}

func TestASignOutDuringACookiesCheckIsNotForgotten(t *testing.T) {
	w := New(t)
	_, steve := w.SignIn(Steve)
	enterMap(w, steve)
	signOutAfterNextRead(w)
	w.Refused(errorOf(w.Sessions.CheckCookie(w.Ctx, "map", cookie)), "invalid_token")
}
