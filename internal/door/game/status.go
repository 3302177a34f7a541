package game

import (
	_ "embed" // for the icon
	"encoding/base64"
	"encoding/json"
	"io"
)

//go:embed icon.png
var icon string

type statusResponse struct {
	Version struct {
		Name     string `json:"name"`
		Protocol int32  `json:"protocol"`
	} `json:"version"`
	Players struct {
		Max    int `json:"max"`
		Online int `json:"online"`
	} `json:"players"`
	Description chat   `json:"description"`
	Favicon     string `json:"favicon"`
}

// status answers the server list. It echoes the protocol, so that every version
// of the game shows the server as one that it can join.
func (p *Port) status(conn io.ReadWriter, protocol int32) error {
	if _, err := readPacket(conn, 0x00, maxStatus); err != nil {
		return err
	}
	response := statusResponse{
		Description: chat{Extra: []chat{{Text: p.cfg.Game.Name, Color: "gold", Bold: true}, {Text: "\n" + p.cfg.Community.Language.Say("Join to get a sign-in code"), Color: "gray"}}},
		Favicon:     "data:image/png;base64," + base64.StdEncoding.EncodeToString([]byte(icon)),
	}
	response.Version.Name, response.Version.Protocol, response.Players.Max = "Irondoor", protocol, 1
	encoded, err := json.Marshal(response)
	if err != nil {
		return err
	}
	if err := writePacket(conn, 0x00, sized(encoded)); err != nil {
		return err
	}
	ping, err := readPacket(conn, 0x01, maxStatus)
	if err != nil {
		return err
	}
	return writePacket(conn, 0x01, ping.rest)
}
