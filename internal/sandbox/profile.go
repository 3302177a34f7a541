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

// textures is the value of the property of that name. A default skin has no entry.
type textures struct {
	Timestamp   int64                  `json:"timestamp"`
	ProfileID   string                 `json:"profileId"`
	ProfileName string                 `json:"profileName"`
	Textures    map[string]textureLink `json:"textures"`
}

type textureLink struct {
	URL string `json:"url"`
}

func newGameProfile(r *http.Request, id uuid.UUID, name string, sw Switches, signed bool, now time.Time) gameProfile {
	links := map[string]textureLink{}
	if !sw.DefaultSkins {
		links["SKIN"] = textureLink{skinURL(r, name)}
	}
	// Strings and a number always marshal.
	value, _ := json.Marshal(textures{Timestamp: now.UnixMilli(), ProfileID: undashed(id), ProfileName: name, Textures: links})
	skin := property{Name: "textures", Value: value}
	if signed {
		skin.Signature = dummySignature
	}
	return gameProfile{ID: undashed(id), Name: name, Properties: []property{skin}, ProfileActions: sw.ProfileActions.json()}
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
	if !found || sw.ProfilesDeleted {
		w.WriteHeader(http.StatusNoContent)
		return
	}
	signed := r.URL.Query().Get("unsigned") == "false"
	writeJSON(w, http.StatusOK, newGameProfile(r, p.id, p.name, sw, signed, s.now()))
}

// launcherProfile is a player as Minecraft's services describe one.
type launcherProfile struct {
	ID    string         `json:"id"`
	Name  string         `json:"name"`
	Skins []launcherSkin `json:"skins"`
	Capes [0]struct{}    `json:"capes"`
}

type launcherSkin struct {
	ID      string `json:"id"`
	State   string `json:"state"`
	URL     string `json:"url"`
	Variant string `json:"variant"`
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
	if _, gameless := s.gamelessTokens.find(token, s.now()); gameless || found && sw.NoJavaProfile {
		writeMojangError(w, r, http.StatusNotFound, "NOT_FOUND", "The server has not found anything matching the request URI")
		return
	}
	if !found {
		writeMojangError(w, r, http.StatusUnauthorized, "", "")
		return
	}
	skins := []launcherSkin{}
	if !sw.DefaultSkins {
		skins = append(skins, launcherSkin{idOf("skin\n" + p.name).String(), "ACTIVE", skinURL(r, p.name), "CLASSIC"})
	}
	writeJSON(w, http.StatusOK, launcherProfile{ID: undashed(p.id), Name: p.name, Skins: skins})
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
