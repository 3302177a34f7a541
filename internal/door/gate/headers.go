package gate

import (
	"bytes"
	"encoding/base64"
	"net/http"
	"slices"
	"strings"

	"irondoor/internal/door/httpkit"
)

// claimsIdentity spots a header by which a site might learn who is there, or from where.
// CGI and PHP read any punctuation in a name as a dash.
func claimsIdentity(name string) bool {
	if first := name[0] | 0x20; first != 'x' && first != 'r' {
		return false
	}
	name = strings.Map(func(r rune) rune {
		if r < 'a' || r > 'z' {
			return '-'
		}
		return r
	}, strings.ToLower(name))
	return slices.ContainsFunc([]string{"x-auth-request-", "x-forwarded-", "x-original-", "x-real-ip", "x-minecraft-", "remote-"},
		func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// looksLikeOurs goes by how every access token of Irondoor's begins: {"alg":"ES256","kid":
func looksLikeOurs(token string) bool {
	header, _, _ := strings.Cut(token, ".")
	decoded, _ := base64.RawURLEncoding.DecodeString(header) // anything else matches neither end
	return bytes.HasPrefix(decoded, []byte(`{"alg":"ES256","kid":"`)) && bytes.HasSuffix(decoded, []byte(`","typ":"at+jwt"}`))
}

// isOurCookie takes NAME=value.
func isOurCookie(pair string) bool {
	name, value, _ := strings.Cut(pair, "=")
	name = strings.TrimSpace(name)
	return strings.HasPrefix(strings.TrimPrefix(name, "__Host-"), "irondoor_") || name == httpkit.SharedCookie ||
		name == httpkit.FallbackCookie && looksLikeOurs(strings.Trim(value, ` "`)) // sites use that name too
}

// removeOurCookies leaves the site's own exactly as they came.
func removeOurCookies(h http.Header) {
	var kept []string
	for _, line := range h["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			if pair = strings.TrimSpace(pair); pair != "" && !isOurCookie(pair) {
				kept = append(kept, pair)
			}
		}
	}
	if delete(h, "Cookie"); kept != nil {
		h["Cookie"] = []string{strings.Join(kept, "; ")}
	}
}

// keepPrivate stops a CDN from serving a member's answer to others, and the site from
// setting Irondoor's cookies.
func keepPrivate(res *http.Response) error {
	control := "private"
	for _, line := range res.Header["Cache-Control"] {
		for directive := range strings.SplitSeq(line, ",") {
			directive = strings.TrimSpace(directive)
			name, _, _ := strings.Cut(strings.ToLower(directive), "=")
			if name != "" && name != "public" && name != "private" && name != "s-maxage" {
				control += ", " + directive
			}
		}
	}
	for name := range res.Header { // these outrank Cache-Control (RFC 9213)
		if strings.HasSuffix(name, "-Cache-Control") || name == "Surrogate-Control" || name == "X-Accel-Expires" {
			delete(res.Header, name)
		}
	}
	res.Header["Cache-Control"] = []string{control}
	if cookies := res.Header["Set-Cookie"]; cookies != nil {
		res.Header["Set-Cookie"] = slices.DeleteFunc(cookies, isOurCookie)
	}
	return nil
}
