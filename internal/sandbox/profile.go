package sandbox

import (
	"encoding/json"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"
)

// dummySignature stands where Mojang signs a property. It verifies under no key.
const dummySignature = "AA=="

// gameProfile is a player as the session server describes one.
type gameProfile struct {
	ID             string          `json:"id"`
	Name           string          `json:"name"`
	Properties     []property      `json:"properties"`
	ProfileActions json.RawMessage `json:"profileActions,omitempty"`
}

type property struct {
	Name      string `json:"name"`
	Value     []byte `json:"value"` // base64 on the wire
	Signature string `json:"signature,omitempty"`
}

// textures is the value of the property of that name, for a default skin.
type textures struct {
	Timestamp   int64    `json:"timestamp"`
	ProfileID   string   `json:"profileId"`
	ProfileName string   `json:"profileName"`
	Textures    struct{} `json:"textures"`
}

func newGameProfile(id uuid.UUID, name string, actions ProfileActions, signed bool, now time.Time) gameProfile {
	// Strings and a number always marshal.
	value, _ := json.Marshal(textures{Timestamp: now.UnixMilli(), ProfileID: undashed(id), ProfileName: name})
	skin := property{Name: "textures", Value: value}
	if signed {
		skin.Signature = dummySignature
	}
	return gameProfile{ID: undashed(id), Name: name, Properties: []property{skin}, ProfileActions: actions.json()}
}

func (a ProfileActions) json() json.RawMessage {
	switch a {
	case ActionsEmpty:
		return json.RawMessage(`[]`)
	case ActionsAction:
		return json.RawMessage(`[{"action":"FORCED_NAME_CHANGE"},{"action":"USING_BANNED_SKIN"}]`)
	case ActionsUpdateType:
		return json.RawMessage(`[{"updateType":"FORCED_NAME_CHANGE"},{"updateType":"USING_BANNED_SKIN"}]`)
	case ActionsString:
		return json.RawMessage(`["FORCED_NAME_CHANGE","USING_BANNED_SKIN"]`)
	default:
		return nil
	}
}

// sessionProfile is the session server's look-up by UUID.
func (s *Simulator) sessionProfile(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.ProfileOutage, sw.RetryAfterSeconds) {
		return
	}
	id, err := uuid.Parse(r.PathValue("uuid"))
	if err != nil {
		writeMojangError(w, r, http.StatusBadRequest, "", "Not a valid UUID: "+r.PathValue("uuid"))
		return
	}
	p, found := s.snapshot(func(d *directory) *player { return d.byID[id] })
	if !found {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	signed := r.URL.Query().Get("unsigned") == "false"
	writeJSON(w, http.StatusOK, newGameProfile(p.id, p.name, sw.ProfileActions, signed, s.now()))
}

// launcherProfile is a player as Minecraft's services describe one.
type launcherProfile struct {
	ID    string      `json:"id"`
	Name  string      `json:"name"`
	Skins [0]struct{} `json:"skins"`
	Capes [0]struct{} `json:"capes"`
}

// ownProfile tells the holder of an access token who they are.
func (s *Simulator) ownProfile(w http.ResponseWriter, r *http.Request) {
	sw := s.Switches()
	if serveOutage(w, r, sw.ProfileOutage, sw.RetryAfterSeconds) {
		return
	}
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		token = ""
	}
	p, found := s.snapshot(func(d *directory) *player { return d.holderOf(token) })
	if !found {
		writeMojangError(w, r, http.StatusUnauthorized, "", "")
		return
	}
	writeJSON(w, http.StatusOK, launcherProfile{ID: undashed(p.id), Name: p.name})
}

// snapshot copies a player's identity under the lock, since a rename can change it.
func (s *Simulator) snapshot(find func(*directory) *player) (player, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	p := find(&s.players)
	if p == nil {
		return player{}, false
	}
	return player{id: p.id, name: p.name}, true
}
