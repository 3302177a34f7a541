package httpkit

import (
	"net/http"
	"slices"
	"strings"
)

// This file tells from a request's headers what a browser wants the answer for. Where a
// proxy asks with a method of its own, the caller gives the visitor's.

// Navigates reports whether the answer will be shown as a page, in a tab or a frame. A tile
// or a script's request cannot follow a redirect to the sign-in.
func Navigates(r *http.Request, method string) bool {
	if mode := header(r, "Sec-Fetch-Mode"); mode != "" {
		return mode == "navigate"
	}
	return method == http.MethodGet && header(r, "Upgrade") == "" && acceptsHTML(r)
}

// WantsPage reports whether a person may see the answer.
func WantsPage(r *http.Request) bool {
	return header(r, "Sec-Fetch-Mode") == "navigate" || acceptsHTML(r)
}

func acceptsHTML(r *http.Request) bool { return strings.Contains(header(r, "Accept"), "text/html") }

// Framed reports whether the answer is for a frame, which the page around it can hide.
func Framed(r *http.Request) bool {
	return slices.Contains([]string{"iframe", "frame", "embed", "object", "fencedframe"}, header(r, "Sec-Fetch-Dest"))
}

// Unprompted reports whether another page may have sent the browser by itself. It can do
// so again and again, in hidden frames, or by starting to leave and stopping at once.
func Unprompted(r *http.Request) bool {
	from := header(r, "Sec-Fetch-Site")
	fromOtherPage := from == "same-site" || from == "cross-site"
	clicked := header(r, "Sec-Fetch-User") == "?1"
	return Framed(r) || fromOtherPage && !clicked
}

// OpensTab reports whether a navigation is neither for a frame, nor fetched ahead.
func OpensTab(r *http.Request, method string) bool {
	return Navigates(r, method) && !Framed(r) && !fetchedAhead(r)
}

func fetchedAhead(r *http.Request) bool { return r.Header["Sec-Purpose"] != nil }

// FetchedUnseen reports whether a browser says that the answer is for neither a tab nor a frame.
func FetchedUnseen(r *http.Request) bool {
	switch header(r, "Sec-Fetch-Mode") {
	case "no-cors":
		return true
	case "cors": // Node's fetch says so too, but only a browser names the site
		return r.Header["Sec-Fetch-Site"] != nil
	}
	return OpensSocket(r) || fetchedAhead(r)
}

// FromProgram reports whether a request lacks all that a browser would send. A program follows no page's orders.
func FromProgram(r *http.Request) bool {
	h := r.Header
	return h["Accept"] == nil && h["Sec-Fetch-Mode"] == nil && h["Sec-Fetch-Dest"] == nil
}

// OpensSocket spots a WebSocket's handshake, also by the headers that remain when a proxy has removed Upgrade.
func OpensSocket(r *http.Request) bool {
	h := r.Header
	return strings.EqualFold(header(r, "Upgrade"), "websocket") || h["Sec-Websocket-Key"] != nil ||
		h["Sec-Websocket-Version"] != nil || header(r, "Sec-Fetch-Mode") == "websocket"
}
