package httpkit

import (
	"strings"

	"irondoor/internal/identity"
)

// OAuthError returns an error's code and description as RFC 6749 §5.2 allows them.
func OAuthError(e *identity.Error) (code, description string) {
	switch e.Kind {
	case identity.Internal:
		code = "server_error"
	case identity.Unavailable, identity.Throttled:
		code = "temporarily_unavailable"
	case identity.TooLarge, identity.WrongMethod, identity.NotFound:
		code = "invalid_request"
	default:
		code = e.Code
	}
	return code, strings.Map(func(r rune) rune {
		switch {
		case r == '"':
			return '\''
		case r < ' ' || r > '~' || r == '\\':
			return '?'
		}
		return r
	}, e.Message)
}
