// Package microsoft follows a Microsoft sign-in through Xbox Live to a
// Minecraft profile. Send the browser to [Client.AuthorizeURL], then give the
// callback's code to [Client.Profile].
//
// Each error has a message for the player. Where only the operator can help,
// its cause names the setting.
package microsoft

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"time"

	"golang.org/x/oauth2"

	"irondoor/internal/config"
	"irondoor/internal/identity"
	"irondoor/internal/upstream"
)

// chainPatience is for all five calls together.
const chainPatience = 15 * time.Second

// Client is safe for concurrent use.
type Client struct {
	http  *upstream.Client
	urls  config.Upstreams
	oauth oauth2.Config
}

// New returns a Client for the configured Azure app.
func New(client *upstream.Client, cfg *config.Config) *Client {
	return &Client{http: client, urls: cfg.Upstreams, oauth: oauth2.Config{
		ClientID: cfg.Microsoft.ClientID, ClientSecret: cfg.Microsoft.ClientSecret,
		RedirectURL: cfg.Microsoft.RedirectURI, Scopes: cfg.Microsoft.Scopes,
		Endpoint: oauth2.Endpoint{
			AuthURL: cfg.Upstreams.Microsoft + "/authorize", TokenURL: cfg.Upstreams.Microsoft + "/token",
			AuthStyle: oauth2.AuthStyleInParams, // unset, a failed exchange is sent twice
		},
	}}
}

// AuthorizeURL is where the player picks their account. With fresh, Microsoft
// asks for their credentials even if it remembers them.
func (c *Client) AuthorizeURL(state, verifier string, fresh bool) string {
	prompt := "select_account"
	if fresh {
		prompt = "login"
	}
	return c.oauth.AuthCodeURL(state, oauth2.S256ChallengeOption(verifier), oauth2.SetAuthURLParam("prompt", prompt))
}

// Profile redeems a code. None of the tokens that it meets leaves this call.
func (c *Client) Profile(ctx context.Context, code, verifier string) (identity.Profile, error) {
	ctx, cancel := context.WithTimeout(ctx, chainPatience)
	defer cancel()
	microsoftToken, err := c.redeem(ctx, code, verifier)
	if err != nil {
		return identity.Profile{}, err
	}
	user, err := c.xboxUser(ctx, microsoftToken)
	if err != nil {
		return identity.Profile{}, err
	}
	xsts, err := c.xsts(ctx, user)
	if err != nil {
		return identity.Profile{}, err
	}
	minecraftToken, err := c.minecraftLogin(ctx, xsts)
	if err != nil {
		return identity.Profile{}, err
	}
	return c.minecraftProfile(ctx, minecraftToken)
}

func (c *Client) redeem(ctx context.Context, code, verifier string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, upstream.Patience)
	defer cancel()
	ctx = context.WithValue(ctx, oauth2.HTTPClient, &http.Client{
		Transport:     c.http,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }, // it would resend the secret
	})
	token, err := c.oauth.Exchange(ctx, code, oauth2.VerifierOption(verifier))
	if err == nil {
		return token.AccessToken, nil
	}
	refusal, ok := errors.AsType[*oauth2.RetrieveError](err)
	if !ok {
		return "", outage("Microsoft", err)
	}
	if refusal.ErrorCode == "" {
		return "", outage("Microsoft", fmt.Errorf("the token route answered %d", refusal.Response.StatusCode))
	}
	explained := identity.AsError(Refusal(refusal.ErrorCode, refusal.ErrorDescription))
	return "", explained.Because(cmp.Or[error](explained.Cause,
		&TokenError{Code: errorCode.FindString(refusal.ErrorCode), Number: aadsts.FindString(refusal.ErrorDescription)}))
}

var (
	aadsts    = regexp.MustCompile(`AADSTS\d{1,10}`)
	errorCode = regexp.MustCompile(`^[a-z_]{1,40}$`)
)

// Refusal explains an OAuth error, from the callback's query or the token
// route. Anyone can write a query, so none of its free text is kept.
func Refusal(code, description string) error {
	number := aadsts.FindString(description)
	advise := func(advice string) error {
		return misconfigured(&AppError{Code: errorCode.FindString(code), Number: number, Advice: advice})
	}
	switch {
	case number == "AADSTS7000222":
		return advise("MICROSOFT_CLIENT_SECRET has expired; make a new secret for the Azure app")
	case code == "invalid_client":
		return advise("MICROSOFT_CLIENT_SECRET must be the value, not the id, of a secret of the app in MICROSOFT_CLIENT_ID")
	case code == "unauthorized_client":
		return advise("MICROSOFT_CLIENT_ID must be an Azure app that accepts personal Microsoft accounts")
	case code == "invalid_scope" || code == "invalid_resource":
		return advise("MICROSOFT_SCOPES must hold XboxLive.signin, and nothing that personal accounts lack")
	case code == "invalid_request" || code == "unsupported_response_type":
		return advise("MICROSOFT_REDIRECT_URI must be registered with the Azure app, exactly and under the platform Web")
	case code == "access_denied":
		return refused("The sign-in was cancelled at Microsoft. Try again, and accept when Microsoft asks.")
	case code == "server_error" || code == "temporarily_unavailable":
		return outage("Microsoft", errors.New("it answered "+code))
	case code == "invalid_grant":
		return refused("Microsoft no longer accepts this sign-in, perhaps because it took too long. Try again.")
	}
	return refused("Microsoft could not finish the sign-in. Try again.")
}

func refused(message string) error {
	return identity.Errorf(identity.Forbidden, "microsoft_refused", "%s", message)
}

func misconfigured(cause error) error {
	return identity.Errorf(identity.Unavailable, "microsoft_misconfigured",
		"Microsoft sign-in is not set up correctly on this site. Tell the people who run it.").After(time.Minute).Because(cause)
}

func outage(who string, cause error) error {
	return identity.Errorf(identity.Unavailable, "upstream_unavailable",
		"%s did not answer. Nothing is wrong with your account; try again in a few minutes.", who).After(time.Minute).Because(cause)
}
