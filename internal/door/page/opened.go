package page

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// ErrNotOpened refuses a step of a sign-in that no person has opened as a page.
var ErrNotOpened error = identity.BadRequest("This address starts a sign-in, so it must be opened as a page.")

// OnlyAsPage refuses a browser that wants the answer for anything but a tab or a frame. Another
// page could otherwise use up the player's codes and sessions with pictures or scripts.
func OnlyAsPage(next httpkit.Handler) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if httpkit.FetchedUnseen(r) {
			return ErrNotOpened
		}
		return next(w, r)
	}
}
