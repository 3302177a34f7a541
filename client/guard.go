package client

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/golang-jwt/jwt/v5"
)

const (
	maxTokenLength = 4096
	checkTimeout   = 5 * time.Second
)

// GuardOptions configures a [Guard].
type GuardOptions struct {
	// Audience says whose tokens are let in, and is required: a service's slug,
	// or the server's public URL for player tokens, such as a mod's.
	Audience string
	// Offline checks signatures against the server's public keys, and does not ask
	// about each token. It misses logouts and bans until the token expires.
	Offline bool
	// HTTPClient is as in [Options]. A request gets at most 5 seconds.
	HTTPClient *http.Client
	// Log learns why a request was answered with 503. Nil means [slog.Default].
	Log *slog.Logger
}

// Guard checks the tokens that a backend is sent. It is safe for concurrent use.
type Guard struct {
	origin, audience string
	transport        transport
	keys             *keyCache // nil unless offline
	log              *slog.Logger
}

// NewGuard returns a Guard for the server with this public URL. It makes no request.
func NewGuard(publicURL string, opts GuardOptions) (*Guard, error) {
	origin, err := parseOrigin(publicURL)
	if err != nil {
		return nil, fmt.Errorf("the server's URL %w", err)
	}
	g := &Guard{origin: origin, audience: opts.Audience, transport: newTransport(opts.HTTPClient, "", newError), log: opts.Log}
	if spelled, _ := parseOrigin(opts.Audience); spelled == origin {
		g.audience = origin
	} else if opts.Audience == "" || strings.Trim(opts.Audience, "abcdefghijklmnopqrstuvwxyz0123456789-") != "" {
		return nil, fmt.Errorf("the Audience must be your service's slug, or %s for player tokens", origin)
	}
	if opts.Offline {
		g.keys = &keyCache{url: origin + "/.well-known/jwks.json", transport: g.transport, turn: make(chan struct{}, 1)}
	}
	return g, nil
}

// Caller is the player whose token was accepted.
type Caller struct {
	// UserID is the Minecraft UUID, with dashes. Key players by it: names change.
	UserID string
	// Name is the player's name when the token was issued.
	Name string
	// Scopes are those that the token was issued with.
	Scopes []string
	// SessionID is shared by all tokens of one sign-in.
	SessionID string
	// ExpiresAt is when the token ends at the latest.
	ExpiresAt time.Time
}

type accessClaims struct {
	jwt.RegisteredClaims
	Name      string `json:"preferred_username"`
	Scope     string `json:"scope"`
	SessionID string `json:"sid"`
}

// The verdicts of [Guard.Check], for [errors.Is].
var (
	// ErrInvalidToken means that the player must log in again.
	ErrInvalidToken = errors.New("the token is not accepted")
	// ErrInsufficientScope means that the token is good, but not for this.
	ErrInsufficientScope = errors.New("the token lacks a scope")
)

// Check returns the holder of a token that has all these scopes. Any error but
// [ErrInvalidToken] and [ErrInsufficientScope] means that the token could not be
// checked, and may well be good.
func (g *Guard) Check(ctx context.Context, token string, scopes ...string) (Caller, error) {
	parsed, claims, err := g.read(token)
	if err != nil {
		return Caller{}, fmt.Errorf("%w: %w", ErrInvalidToken, err)
	}
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	if g.keys != nil {
		err = g.checkSignature(ctx, parsed)
	} else {
		err = g.askServer(ctx, token, claims.Subject, scopes)
	}
	if err != nil {
		return Caller{}, err
	}
	held := strings.Fields(claims.Scope)
	for _, scope := range scopes {
		if !slices.Contains(held, scope) {
			return Caller{}, fmt.Errorf("%w: %s", ErrInsufficientScope, scope)
		}
	}
	return Caller{claims.Subject, claims.Name, held, claims.SessionID, claims.ExpiresAt.Time}, nil
}

// read makes the checks of RFC 9068 section 4 that need no key. The audience is
// checked here in both modes: asked about a player token, the server also
// vouches for the tokens of its operator's own services.
func (g *Guard) read(token string) (*jwt.Token, accessClaims, error) {
	var claims accessClaims
	if len(token) > maxTokenLength || !isToken(token) {
		return nil, claims, errors.New("it is missing or malformed")
	}
	parsed, _, err := jwt.NewParser().ParseUnverified(token, &claims)
	switch {
	case err != nil || parsed.Method != jwt.SigningMethodES256 || parsed.Header["typ"] != "at+jwt" || claims.Subject == "":
		err = errors.New("it is not an access token")
	case claims.Issuer != g.origin:
		err = errors.New("it was not issued by " + g.origin)
	case !slices.Equal(claims.Audience, []string{g.audience}):
		err = errors.New("it was not issued for " + g.audience)
	case claims.ExpiresAt == nil || !time.Now().Before(claims.ExpiresAt.Time):
		err = errors.New("it has expired")
	}
	return parsed, claims, err
}

func (g *Guard) checkSignature(ctx context.Context, parsed *jwt.Token) error {
	id, _ := parsed.Header["kid"].(string)
	key, err := g.keys.find(ctx, id)
	if err != nil {
		return fmt.Errorf("fetch the server's keys: %w", err)
	}
	if key == nil {
		return fmt.Errorf("%w: its key is not one of the server's", ErrInvalidToken)
	}
	if _, err := jwt.NewParser(jwt.WithStrictDecoding()).Parse(parsed.Raw, func(*jwt.Token) (any, error) { return key, nil }); err != nil {
		return fmt.Errorf("%w: %w", ErrInvalidToken, err)
	}
	return nil
}

func (g *Guard) askServer(ctx context.Context, token, subject string, scopes []string) error {
	query := url.Values{"scope": scopes}
	if g.audience != g.origin {
		query.Set("service", g.audience)
	}
	reply, err := fetch[struct{ Claims struct{ Sub string } }](ctx, g.transport, request{url: g.origin + "/auth/verify?" + query.Encode(), bearer: token})
	// A 401 or 403 without Irondoor's code is a proxy's, and no verdict on the token.
	refusal, refused := errors.AsType[*Error](err)
	switch {
	case refused && refusal.Status == http.StatusUnauthorized && (refusal.Code == "invalid_token" || refusal.Code == "service_required"):
		return fmt.Errorf("%w: %w", ErrInvalidToken, err)
	case refused && refusal.Status == http.StatusForbidden && refusal.Code == "insufficient_scope":
		return fmt.Errorf("%w: %w", ErrInsufficientScope, err)
	case err != nil:
		return fmt.Errorf("ask the server about the token: %w", err)
	case reply.Claims.Sub != subject:
		return errors.New("ask the server about the token: the reply does not name its player")
	}
	return nil
}
