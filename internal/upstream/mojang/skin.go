package mojang

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"regexp"
	"strings"

	"irondoor/internal/identity"
)

// ErrNoSkin says that a player has no skin on the texture host.
var ErrNoSkin = errors.New("the player has no skin on the texture host")

// Mojang has /texture/HASH, and Drasl /textures/texture/skin/HASH.
var texturePath = regexp.MustCompile(`^(/textures?|(/textures)?/texture/skin)/[0-9a-f]{1,128}$`)

// Skin returns the file of a player's skin, whose size is capped.
func (c *Client) Skin(ctx context.Context, id identity.UUID) ([]byte, error) {
	reply, err := c.sessionProfile(ctx, id)
	if err != nil {
		return nil, err
	}
	location, ok := skinURL(reply.Body, c.urls.Textures)
	if !ok {
		return nil, ErrNoSkin
	}
	if reply, err = c.get(ctx, &c.textures, location); err == nil && reply.Status != http.StatusOK {
		err = reply.Unexpected("the texture host")
	}
	return reply.Body, err
}

// skinURL takes only the texture's name from a profile, and builds the URL on
// the configured host. That also turns Mojang's http links into https.
func skinURL(profile []byte, textureHost string) (string, bool) {
	var reply struct {
		Properties []struct{ Name, Value string }
	}
	base, err := url.Parse(textureHost)
	if err != nil || json.Unmarshal(profile, &reply) != nil {
		return "", false
	}
	for _, property := range reply.Properties {
		var value struct {
			Textures struct{ Skin struct{ URL string } }
		}
		decoded, err := base64.StdEncoding.DecodeString(property.Value)
		if property.Name != "textures" || err != nil || json.Unmarshal(decoded, &value) != nil {
			continue
		}
		u, err := identity.ParseWebURL(value.Textures.Skin.URL)
		if err != nil || !strings.EqualFold(u.Host, base.Host) {
			continue
		}
		if name := strings.TrimPrefix(u.Path, base.Path); texturePath.MatchString(name) {
			return textureHost + name, true
		}
	}
	return "", false
}
