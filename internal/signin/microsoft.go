package signin

import (
	"context"
	"time"

	"irondoor/internal/identity"
	"irondoor/internal/microsoft"
	"irondoor/internal/session"
	"irondoor/internal/store"
)

// StateLife is how long a player may take at Microsoft.
const StateLife = 10 * time.Minute

// Browsers signs players in from a browser.
type Browsers struct {
	Parts
	microsoft *microsoft.Client
}

// NewBrowsers returns a Browsers, which is safe for concurrent use.
func NewBrowsers(parts Parts, client *microsoft.Client) *Browsers {
	return &Browsers{Parts: parts, microsoft: client}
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
}

// stateID makes a state worthless, and unspendable, without the browser's secret.
func stateID(state, browser string) string { return identity.Digest("state", browser, state) }

// StartMicrosoft returns the URL at which the browser signs in.
func (b *Browsers) StartMicrosoft(ctx context.Context, browser string, to Destination) (string, error) {
	state, pending := identity.NewSecret(), Pending{Verifier: identity.NewSecret(), Destination: to}
	err := b.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		return store.PutTicket(ctx, tx, stateID(state, browser), "", pending, b.Now().Add(StateLife))
	})
	return b.microsoft.AuthorizeURL(state, pending.Verifier, false), err
}

// TakeState spends a state, whatever becomes of the sign-in, and reports
// whether this browser started it.
func (b *Browsers) TakeState(ctx context.Context, state, browser string) (pending Pending, found bool, err error) {
	if state == "" || browser == "" {
		return pending, false, nil
	}
	err = b.DB.Write(ctx, func(ctx context.Context, tx *store.Tx) error {
		pending, found, err = store.TakeTicket[Pending](ctx, tx, stateID(state, browser), b.Now())
		return err
	})
	return pending, found, err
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
