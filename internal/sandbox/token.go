package sandbox

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"mime"
	"net/http"
	"net/url"

	"github.com/google/uuid"
)

type tokenReply struct {
	TokenType    string `json:"token_type"`
	Scope        string `json:"scope"`
	ExpiresIn    int    `json:"expires_in"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token,omitempty"`
}

type tokenError struct {
	Error         string `json:"error"`
	Description   string `json:"error_description"`
	Codes         []int  `json:"error_codes"`
	Timestamp     string `json:"timestamp"`
	TraceID       string `json:"trace_id"`
	CorrelationID string `json:"correlation_id"`
}

func refusal(code string, number int, text string) *tokenError {
	return &tokenError{Error: code, Description: fmt.Sprintf("AADSTS%d: %s", number, text), Codes: []int{number}}
}

func (s *Simulator) token(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.TokenOutage, sw.RetryAfterSeconds) {
		return
	}
	granted, refused := s.redeem(r, sw)
	if refused != nil {
		refused.Timestamp = s.now().UTC().Format("2006-01-02 15:04:05Z")
		refused.TraceID, refused.CorrelationID = uuid.NewString(), uuid.NewString()
		status := http.StatusBadRequest
		if refused.Error == "invalid_client" { // RFC 6749 section 5.2
			status = http.StatusUnauthorized
		}
		writeControl(w, status, refused)
		return
	}
	reply := tokenReply{
		TokenType: "Bearer", Scope: granted.scope, ExpiresIn: int(tokenLifetime.Seconds()),
		AccessToken: s.microsoftTokens.issue(granted, s.now()),
	}
	if hasScope(granted.scope, "offline_access") {
		reply.RefreshToken = rand.Text() // no route takes it
	}
	writeControl(w, http.StatusOK, reply)
}

func (s *Simulator) redeem(r *http.Request, sw Switches) (grant, *tokenError) {
	if !hasMediaType(r, "application/x-www-form-urlencoded") || r.ParseForm() != nil {
		return grant{}, refusal("invalid_request", 900144, "The request body must be a form that contains 'grant_type'.")
	}
	form := r.PostForm
	if id, secret, basic := r.BasicAuth(); basic {
		form.Set("client_id", id)
		form.Set("client_secret", secret)
	}
	if refused := checkTokenForm(form); refused != nil {
		return grant{}, refused
	}
	expired := refusal("invalid_client", 7000222, "The provided client secret keys for app '"+ClientID+"' are expired.")
	if sw.SecretExpired {
		return grant{}, expired
	}
	granted, found := s.codes.spend(form.Get("code"), s.now())
	switch {
	case !found:
		return grant{}, refusal("invalid_grant", 70000, "The provided value for the 'code' parameter is not valid, has expired or was used.")
	case granted.trouble == TroubleExpiredSecret:
		return grant{}, expired
	case form.Get("redirect_uri") != granted.redirectURI:
		return grant{}, refusal("invalid_grant", 70000, "The 'redirect_uri' must match the one used to obtain the code.")
	case !granted.provenBy(form.Get("code_verifier")):
		return grant{}, refusal("invalid_grant", 501481, "The code_verifier does not match the code_challenge.")
	}
	return granted, nil
}

func checkTokenForm(form url.Values) *tokenError {
	for _, name := range []string{"grant_type", "client_id", "code", "redirect_uri"} {
		if form.Get(name) == "" {
			return refusal("invalid_request", 900144, "The request body must contain the following parameter: '"+name+"'.")
		}
	}
	switch {
	case form.Get("grant_type") != "authorization_code":
		return refusal("unsupported_grant_type", 70003, "The simulator offers only the grant 'authorization_code'.")
	case form.Get("client_id") != ClientID:
		return refusal("unauthorized_client", 700016, "No application has this identifier.")
	case form.Get("client_secret") == "":
		return refusal("invalid_client", 7000218, "The request body must contain 'client_assertion' or 'client_secret'.")
	case form.Get("client_secret") != ClientSecret:
		return refusal("invalid_client", 7000215, "Invalid client secret provided.")
	}
	return nil
}

// provenBy follows RFC 7636 section 4.6. A verifier without a challenge fails too.
func (g grant) provenBy(verifier string) bool {
	if g.challenge == "" || !pkceText.MatchString(verifier) {
		return g.challenge == "" && verifier == ""
	}
	if cmp.Or(g.challengeMethod, "plain") == "plain" {
		return verifier == g.challenge
	}
	sum := sha256.Sum256([]byte(verifier))
	return base64.RawURLEncoding.EncodeToString(sum[:]) == g.challenge
}

func hasMediaType(r *http.Request, wanted string) bool {
	kind, _, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	return err == nil && kind == wanted
}
