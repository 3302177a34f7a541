package page

import (
	"net/http"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/identity"
)

// ErrNotOpened refuses a step of a sign-in that no person has opened as a page.
var ErrNotOpened error = identity.BadRequest("This address starts a sign-in, so it must be opened as a page.")

// OnlyAsPage refuses a browser that wants the answer for a picture or a script. Another
// page could otherwise use up the player's codes and sessions without their seeing it.
func OnlyAsPage(next httpkit.Handler) httpkit.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		mode := r.Header.Get("Sec-Fetch-Mode")
		// Node's fetch says cors too, but only a browser names the site.
		if mode == "no-cors" || mode == "cors" && r.Header["Sec-Fetch-Site"] != nil {
			return ErrNotOpened
		}
		return next(w, r)
	}
}
