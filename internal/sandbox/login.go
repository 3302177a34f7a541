package sandbox

import (
	"net/http"
	"strings"
)

type loginReply struct {
	Username    string      `json:"username"` // not the player's UUID
	Roles       [0]struct{} `json:"roles"`
	AccessToken string      `json:"access_token"`
	TokenType   string      `json:"token_type"`
	ExpiresIn   int         `json:"expires_in"`
}

type suspension struct {
	Path    string            `json:"path"`
	Details map[string]string `json:"details"`
}

// loginWithXbox trades an XSTS token for the access token that a launcher has.
func (s *Simulator) loginWithXbox(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.LoginOutage, sw.RetryAfterSeconds) {
		return
	}
	req, status := readHop[struct {
		IdentityToken string `json:"identityToken"`
	}](r)
	if status != http.StatusOK {
		writeMojangError(w, r, status, http.StatusText(status), "")
		return
	}
	claim, token, _ := strings.Cut(req.IdentityToken, ";")
	granted, found := s.xstsTokens.find(token, s.now())
	switch {
	case !found || claim != "XBL3.0 x="+granted.userHash():
		writeMojangError(w, r, http.StatusUnauthorized, "", "")
	case sw.AppNotApproved || granted.trouble == TroubleNotApproved:
		writeMojangError(w, r, http.StatusForbidden, "", "Invalid app registration, see https://aka.ms/AppRegInfo for more information")
	case sw.Suspended || granted.trouble == TroubleSuspended:
		writeJSON(w, http.StatusForbidden, suspension{r.URL.Path, map[string]string{"reason": "ACCOUNT_SUSPENDED"}})
	case granted.trouble == TroubleThrottled:
		writeMojangError(w, r, http.StatusTooManyRequests, "", "")
	default:
		accessToken := granted.account.AccessToken
		if granted.trouble == TroubleNoJava {
			accessToken = s.gamelessTokens.issue(granted, s.now())
		}
		writeJSON(w, http.StatusOK, loginReply{
			Username: idOf("xbox\n" + granted.account.ID).String(), AccessToken: accessToken, TokenType: "Bearer", ExpiresIn: 86400,
		})
	}
}
