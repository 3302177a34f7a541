package sandbox

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

type xboxRequest struct {
	RelyingParty, TokenType string
	Properties              struct {
		AuthMethod, SiteName, RpsTicket string
		SandboxID                       string `json:"SandboxId"`
		UserTokens                      []string
	}
}

type xboxReply struct {
	IssueInstant, NotAfter time.Time
	Token                  string
	DisplayClaims          map[string][]map[string]string
}

type xboxError struct {
	Identity          string
	XErr              int64
	Message, Redirect string
}

// userAuthenticate trades Microsoft's token for an Xbox user token. Like the
// real one, it explains no refusal.
func (s *Simulator) userAuthenticate(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.XboxUserOutage, sw.RetryAfterSeconds) {
		return
	}
	req, status := readHop[xboxRequest](r)
	if status != http.StatusOK {
		w.WriteHeader(status)
		return
	}
	ticket, prefixed := strings.CutPrefix(req.Properties.RpsTicket, "d=")
	granted, found := s.microsoftTokens.find(ticket, s.now())
	switch {
	case r.Header.Get("X-Xbl-Contract-Version") != "1" || req.RelyingParty != "http://auth.xboxlive.com" || req.TokenType != "JWT" ||
		req.Properties.AuthMethod != "RPS" || req.Properties.SiteName != "user.auth.xboxlive.com":
		w.WriteHeader(http.StatusBadRequest)
	case !prefixed || !found || !hasScope(granted.scope, xboxScope):
		w.WriteHeader(http.StatusUnauthorized)
	default:
		s.writeXboxToken(w, s.userTokens, granted)
	}
}

func (s *Simulator) xstsAuthorize(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.XSTSOutage, sw.RetryAfterSeconds) {
		return
	}
	req, status := readHop[xboxRequest](r)
	if status != http.StatusOK {
		w.WriteHeader(status)
		return
	}
	granted, found := s.userTokens.find(strings.Join(req.Properties.UserTokens, " "), s.now())
	choice, _ := granted.trouble.choice()
	switch xErr := cmp.Or(choice.xErr, sw.XErr); {
	case !found || req.RelyingParty != "rp://api.minecraftservices.com/" || req.TokenType != "JWT" || req.Properties.SandboxID != "RETAIL":
		w.WriteHeader(http.StatusBadRequest)
	case xErr != 0:
		w.Header().Set("X-Err", strconv.FormatInt(xErr, 10))
		writeControl(w, http.StatusUnauthorized, xboxError{Identity: "0", XErr: xErr, Redirect: "https://start.ui.xboxlive.com/"})
	default:
		s.writeXboxToken(w, s.xstsTokens, granted)
	}
}

func (s *Simulator) writeXboxToken(w http.ResponseWriter, kind *grants, granted grant) {
	now := s.now().UTC()
	writeControl(w, http.StatusOK, xboxReply{
		IssueInstant: now, NotAfter: now.Add(kind.lifetime), Token: kind.issue(granted, now),
		DisplayClaims: map[string][]map[string]string{"xui": {{"uhs": granted.userHash()}}},
	})
}

func (g grant) userHash() string {
	sum := sha256.Sum256([]byte(g.account.ID))
	return strconv.FormatUint(binary.BigEndian.Uint64(sum[:]), 10)
}

// readHop reads the JSON body of an Xbox or Minecraft call. Any status but 200 refuses it.
func readHop[T any](r *http.Request) (req T, status int) {
	body, err := io.ReadAll(r.Body)
	switch {
	case !hasMediaType(r, "application/json"):
		return req, http.StatusUnsupportedMediaType
	case !strings.Contains(r.Header.Get("Accept"), "application/json"), err != nil, json.Unmarshal(body, &req) != nil:
		return req, http.StatusBadRequest
	}
	return req, http.StatusOK
}
