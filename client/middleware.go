package client

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"time"
)

type callerKey struct{}

// CallerFrom returns the player whom [Guard.Protect] let in. It reports false
// for a request that passed no Guard.
func CallerFrom(ctx context.Context) (Caller, bool) {
	caller, ok := ctx.Value(callerKey{}).(Caller)
	return caller, ok
}

// Protect lets a request through to next if its Bearer token has all these
// scopes. It answers 401 to a bad token, 403 to a missing scope, and 503 if it
// cannot tell. It reads no cookies, so it opens no door to forged requests.
func (g *Guard) Protect(next http.Handler, scopes ...string) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token := bearerToken(r)
		caller, err := g.Check(r.Context(), token, scopes...)
		switch {
		case err == nil:
			next.ServeHTTP(w, r.WithContext(context.WithValue(r.Context(), callerKey{}, caller)))
		case token == "": // RFC 6750 section 3.1: the challenge names no error
			w.Header().Set("WWW-Authenticate", "Bearer")
			refuse(w, http.StatusUnauthorized, "invalid_token", "send a token as Authorization: Bearer")
		case errors.Is(err, ErrInvalidToken):
			w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
			refuse(w, http.StatusUnauthorized, "invalid_token", err.Error())
		case errors.Is(err, ErrInsufficientScope):
			w.Header().Set("WWW-Authenticate", `Bearer error="insufficient_scope"`)
			refuse(w, http.StatusForbidden, "insufficient_scope", err.Error())
		default:
			if r.Context().Err() == nil {
				cmp.Or(g.log, slog.Default()).ErrorContext(r.Context(), "cannot check an Irondoor token", "error", err)
			}
			wait := 5 * time.Second
			if refusal, ok := errors.AsType[*Error](err); ok && refusal.RetryAfter >= time.Second {
				wait = refusal.RetryAfter
			}
			w.Header().Set("Retry-After", strconv.Itoa(int(wait.Seconds())))
			refuse(w, http.StatusServiceUnavailable, CodeUnavailable, "the token cannot be checked now; keep it, and try again")
		}
	})
}

func bearerToken(r *http.Request) string {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return ""
	}
	return strings.TrimSpace(token)
}

// refuse answers in the shape of the server's own errors.
func refuse(w http.ResponseWriter, status int, code, message string) {
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(map[string]string{"error": code, "message": message}) // fails only if the caller has left
}
