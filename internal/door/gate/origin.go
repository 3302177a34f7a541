package gate

import (
	"net/http"
	"slices"

	"irondoor/internal/door/httpkit"
	"irondoor/internal/registry"
)

// This file keeps other pages from using a member's cookie. A browser sends that with
// every request from a sibling host, and lets any page read a WebSocket.

// mayUseCookie reports whether the site's cookie counts for this request.
func (q request) mayUseCookie() bool {
	return !q.actsForOtherOrigin() || slices.Contains(q.site.AllowedOrigins, q.Header.Get("Origin"))
}

func (q request) actsForOtherOrigin() bool { return !q.onlyReads() && q.fromOtherOrigin() }

// onlyReads reports whether the request changes nothing, and the browser itself keeps its answer from other pages.
func (q request) onlyReads() bool {
	if q.methodHidden && q.Header["Origin"] != nil { // which a browser sends with every POST
		return false
	}
	safe := q.method == http.MethodGet || q.method == http.MethodHead || q.method == http.MethodOptions
	return safe && !httpkit.OpensSocket(q.Request)
}

// fromOtherOrigin tells as [http.CrossOriginProtection] does. That type cannot serve here,
// since it passes every GET, and compares with the Host that a proxy may have replaced.
func (q request) fromOtherOrigin() bool {
	origin := q.Header.Get("Origin")
	switch q.Header.Get("Sec-Fetch-Site") {
	case "same-origin", "none":
		return false
	case "": // an older browser, a WebSocket, or no browser at all
		return origin != "" && origin != q.site.SiteURL
	}
	return true
}

// limitSharing takes back the site's leave for other pages to read an answer without the cookie. The
// browser would hand them the member's copy from its cache, and the gate would never be asked.
func limitSharing(site *registry.Site, h http.Header) {
	reader := h.Get("Access-Control-Allow-Origin")
	sharesWithCookie := reader != "*" && h.Get("Access-Control-Allow-Credentials") == "true"
	if reader != "" && !sharesWithCookie {
		h.Set("Access-Control-Allow-Origin", site.SiteURL) // a 304 can replace a stored header, but not remove it
	}
}
