package signin

import (
	"context"
	"strings"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/session"
	"irondoor/internal/store"
	"irondoor/internal/upstream/microsoft"
)

// StateLife is how long a player may take at Microsoft.
const StateLife = 10 * time.Minute

// Browsers signs players in from a browser.
type Browsers struct {
	Dependencies
	microsoft *microsoft.Client
}

// NewBrowsers returns a Browsers, which is safe for concurrent use.
func NewBrowsers(deps Dependencies, client *microsoft.Client) *Browsers {
	return &Browsers{Dependencies: deps, microsoft: client}
}

// Destination is where a browser goes once it is signed in. At most one field
// is set, and the door has checked it.
type Destination struct {
	URL  string `json:"url,omitempty"`  // is handed a token
	Path string `json:"path,omitempty"` // on this server, where the cookies suffice
}

// Pending is a Microsoft sign-in that has been started.
type Pending struct {
	Verifier    string      `json:"verifier"`
	Destination Destination `json:"destination"`
	// Parked is the digest of a destination that is too long to store.
	Parked string `json:"parked,omitempty"`
}

// Long reports whether a destination is too long to store for a visitor who has
// proved nothing. Their browser must keep its text instead.
func (d Destination) Long() bool { return len(d.Text()) > 512 }

// Text returns the field that is set.
func (d Destination) Text() string { return d.URL + d.Path }

// Resume returns the destination, given the text that the browser has kept. It
// reports false if that is needed, and is not this sign-in's.
func (p Pending) Resume(kept string) (Destination, bool) {
	switch {
	case p.Parked == "":
		return p.Destination, true
	case p.Parked != identity.Digest(kept):
		return Destination{}, false
	case strings.HasPrefix(kept, "/"):
		return Destination{Path: kept}, true
	}
	return Destination{URL: kept}, true
}

// stateID makes a state worthless, and unspendable, without the browser's secret.
func stateID(state, browser string) string { return identity.Digest("state", browser, state) }

// StartMicrosoft returns the URL at which the browser signs in. With fresh,
// Microsoft asks for the credentials even if it remembers the player.
func (b *Browsers) StartMicrosoft(ctx context.Context, browser string, to Destination, fresh bool) (string, error) {
	state, pending := identity.NewSecret(), Pending{Verifier: identity.NewSecret(), Destination: to}
	if to.Long() {
		pending.Destination, pending.Parked = Destination{}, identity.Digest(to.Text())
	}
	stored, err := pending.seal(state, browser)
	if err != nil {
		return "", err
	}
	err = b.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, stateID(state, browser), "", stored, b.Now().Add(StateLife))
	})
	return b.microsoft.AuthorizeURL(state, pending.Verifier, fresh), err
}

// TakeState spends a state, whatever becomes of the sign-in, and reports
// whether this browser started it.
func (b *Browsers) TakeState(ctx context.Context, state, browser string) (pending Pending, found bool, err error) {
	if state == "" || browser == "" {
		return pending, false, nil
	}
	var stored storedPending
	err = b.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		stored, found, err = store.TakeTicket[storedPending](ctx, tx, stateID(state, browser), b.Now())
		return err
	})
	if err != nil {
		return Pending{}, false, err
	}
	if !found {
		return Pending{}, false, nil
	}
	pending, err = stored.open(state, browser)
	return pending, true, err
}

// Callback is what Microsoft sent the browser back with.
type Callback struct{ Code, Error, ErrorDescription string }

// Failure returns the error that the callback reports, if any.
func (c Callback) Failure() error {
	if c.Error == "" && c.Code != "" {
		return nil
	}
	return microsoft.Refusal(c.Error, c.ErrorDescription)
}

// FinishMicrosoft opens a session for whoever the callback's code proves.
func (b *Browsers) FinishMicrosoft(ctx context.Context, pending Pending, c Callback, from identity.Client) (_ session.Lease, err error) {
	defer func() { b.Metrics.Login(identity.MethodMicrosoft, err) }()
	if err := c.Failure(); err != nil {
		return session.Lease{}, err
	}
	profile, err := b.microsoft.Profile(ctx, c.Code, pending.Verifier)
	if err != nil {
		return session.Lease{}, err
	}
	return b.Sessions.Open(ctx, session.Opening{Player: profile, Method: identity.MethodMicrosoft, Scopes: b.scopes(), Client: from})
}

func (b *Browsers) scopes() identity.Scopes {
	return b.Config.Catalogue.Names.With(identity.ScopeAccountManage)
}
