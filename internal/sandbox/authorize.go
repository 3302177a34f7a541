package sandbox

import (
	"cmp"
	_ "embed" // for the page
	"fmt"
	"html/template"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
)

const (
	xboxScope         = "XboxLive.signin"
	maxRedirectLength = 256
	maxScopeLength    = 256
)

//go:embed authorize.html
var authorizeHTML string

// pkceText is a verifier or a challenge (RFC 7636 section 4.1).
var pkceText = regexp.MustCompile(`^[A-Za-z0-9._~-]{43,128}$`)

// authorizePage shows the form if it has an Action, and otherwise only the Problem.
type authorizePage struct {
	Action   string
	Site     string
	Name     string
	Problem  string
	Troubles []troubleChoice
}

// authorize shows the account picker on GET, and acts on its form on POST.
func (s *Simulator) authorize(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.AuthorizeOutage, sw.RetryAfterSeconds) {
		return
	}
	query := r.URL.Query()
	back, problem := checkApp(query)
	if problem != "" { // never redirected: RFC 6749 section 4.1.2.1
		s.showPage(w, http.StatusBadRequest, authorizePage{Problem: problem})
		return
	}
	answer := func(values url.Values) {
		if query.Has("state") {
			values.Set("state", query.Get("state"))
		}
		w.Header().Set("Cache-Control", "no-store")
		w.Header().Set("Location", back.String()+"?"+values.Encode())
		w.WriteHeader(http.StatusFound)
	}
	if code, description := checkAuthorization(query); code != "" {
		answer(url.Values{"error": {code}, "error_description": {description}})
		return
	}
	page := authorizePage{Action: "/authorize?" + r.URL.RawQuery, Site: back.Host, Name: "Steve", Troubles: troubles()}
	if r.Method != http.MethodPost {
		s.showPage(w, http.StatusOK, page)
		return
	}
	if r.PostFormValue("cancel") != "" {
		answer(url.Values{"error": {"access_denied"}, "error_description": {"The user has denied access to the scope requested by the client application."}})
		return
	}
	picked, err := s.pick(r.PostForm)
	if err != nil {
		page.Name, page.Problem = r.PostForm.Get("name"), "Not signed in: "+err.Error()+"."
		s.showPage(w, http.StatusBadRequest, page)
		return
	}
	// Cloned, so that a grant does not keep a whole request line alive.
	picked.scope, picked.redirectURI = strings.Clone(query.Get("scope")), strings.Clone(query.Get("redirect_uri"))
	picked.challenge, picked.challengeMethod = strings.Clone(query.Get("code_challenge")), strings.Clone(query.Get("code_challenge_method"))
	answer(url.Values{"code": {s.codes.issue(picked, s.now())}})
}

// pick reads the form. A troubled account needs no name.
func (s *Simulator) pick(form url.Values) (grant, error) {
	name, trouble := strings.Clone(strings.TrimSpace(form.Get("name"))), Trouble(form.Get("trouble"))
	choice, known := trouble.choice()
	if known {
		name = cmp.Or(name, "Steve")
	} else if trouble != "" {
		return grant{}, fmt.Errorf("the simulator knows no trouble %q", trouble)
	}
	account, err := s.Account(name)
	return grant{account: account, trouble: choice.Value}, err
}

// checkApp treats every loopback URI that Azure would take as registered.
func checkApp(query url.Values) (back *url.URL, problem string) {
	if query.Get("client_id") != ClientID {
		return nil, "unauthorized_client: AADSTS700016: no application has this client_id. The simulator knows only " + ClientID + "."
	}
	text := query.Get("redirect_uri")
	back, err := url.Parse(text)
	if err != nil || len(text) > maxRedirectLength || strings.ContainsAny(text, "?#\\") || back.User != nil ||
		back.Scheme != "http" && back.Scheme != "https" || back.Hostname() != "localhost" && back.Hostname() != "127.0.0.1" {
		return nil, "invalid_request: AADSTS50011: the redirect_uri is not registered. " +
			"The simulator takes URLs on localhost or 127.0.0.1, of at most 256 characters and without a query."
	}
	return back, ""
}

// checkAuthorization returns the error that goes back to the app, if any.
func checkAuthorization(query url.Values) (code, description string) {
	scopes := strings.Fields(query.Get("scope"))
	unknown := func(scope string) bool {
		return !hasScope("XboxLive.signin XboxLive.offline_access offline_access openid profile email", scope)
	}
	challenge, method := query.Get("code_challenge"), query.Get("code_challenge_method")
	switch prompt := query.Get("prompt"); {
	case query.Get("response_type") != "code":
		return "unsupported_response_type", "The response_type must be 'code'."
	case len(scopes) == 0:
		return "invalid_request", "AADSTS900144: The request must contain the parameter 'scope'."
	case len(query.Get("scope")) > maxScopeLength || slices.ContainsFunc(scopes, unknown):
		return "invalid_scope", "AADSTS70011: The value of 'scope' is not valid."
	case cmp.Or(query.Get("response_mode"), "query") != "query":
		return "invalid_request", "The simulator offers only the response_mode 'query'."
	case (challenge != "" || method != "") && (!pkceText.MatchString(challenge) || !slices.Contains([]string{"", "plain", "S256"}, method)):
		return "invalid_request", "AADSTS501491: The code_challenge or its method is not valid."
	case prompt == "none":
		return "login_required", "Silent sign-in was asked for, but nobody is signed in."
	case !slices.Contains([]string{"", "login", "consent", "select_account"}, prompt):
		return "invalid_request", "The value of 'prompt' is not valid."
	}
	return "", ""
}

func hasScope(scopes, wanted string) bool {
	return slices.ContainsFunc(strings.Fields(scopes), func(scope string) bool { return strings.EqualFold(scope, wanted) })
}

func parsePage() *template.Template {
	return template.Must(template.New("authorize").Parse(authorizeHTML))
}

func (s *Simulator) showPage(w http.ResponseWriter, status int, page authorizePage) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Cache-Control", "no-store")
	// No form-action: Chrome would apply it to the redirect back to the app.
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	w.WriteHeader(status)
	_ = s.page.Execute(w, page) // fails only if the client has left
}
