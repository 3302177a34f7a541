// Package game plays Minecraft's part in a login, so that a game port can be
// tried without owning the game. Call [Client.Join], or serve [Page].
//
// It shares no code with the game port, so a mistake in one is not mirrored in the other.
package game

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/rand"
	"crypto/rsa"
	"crypto/sha1"
	"crypto/x509"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	mcnet "github.com/Tnze/go-mc/net"
	"github.com/Tnze/go-mc/net/CFB8"
	pk "github.com/Tnze/go-mc/net/packet"

	"irondoor/internal/sandbox"
)

// Protocol is that of Minecraft 1.21.1, whose packets the client sends.
const Protocol = 767

const (
	patience    = time.Minute
	intentLogin = 2

	// The ids of the server's packets.
	disconnectID = 0x00
	encryptionID = 0x01
)

// Client is the game, set up for one server.
type Client struct {
	SessionServer string // the simulator's URL
	Server        netip.AddrPort
	Protocol      int32 // the number that it announces
}

// Text is a piece of the disconnect screen, with the pieces that follow it.
type Text struct {
	Text  string `json:"text"`
	Color string `json:"color"`
	Bold  bool   `json:"bold"`
	Extra []Text `json:"extra"`
}

// String returns the words without their styles.
func (t Text) String() string {
	var all strings.Builder
	all.WriteString(t.Text)
	for _, piece := range t.Extra {
		all.WriteString(piece.String())
	}
	return all.String()
}

// Join logs in as the player, and returns the screen with which the server disconnects them.
func (c Client) Join(ctx context.Context, player sandbox.Account) (Text, error) {
	id, err := hex.DecodeString(strings.ReplaceAll(player.ID, "-", ""))
	if err != nil || len(id) != len(pk.UUID{}) {
		return Text{}, fmt.Errorf("%q is not a UUID", player.ID)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	socket, err := new(net.Dialer).DialContext(ctx, "tcp", c.Server.String())
	if err != nil {
		return Text{}, err
	}
	defer socket.Close()
	context.AfterFunc(ctx, func() { _ = socket.Close() })

	conn := mcnet.WrapConn(socket)
	answer, err := ask(conn,
		pk.Marshal(0x00, pk.VarInt(c.Protocol), pk.String(c.Server.Addr().String()), pk.UnsignedShort(c.Server.Port()), pk.VarInt(intentLogin)),
		pk.Marshal(0x00, pk.String(player.Name), pk.UUID(id)))
	if err == nil && answer.ID == encryptionID {
		answer, err = c.authenticate(ctx, conn, answer, player)
	}
	if err != nil {
		return Text{}, err
	}
	var reason pk.String
	if answer.ID != disconnectID || answer.Scan(&reason) != nil {
		return Text{}, fmt.Errorf("the server sent packet %d, and no disconnect screen", answer.ID)
	}
	var screen Text
	err = json.Unmarshal([]byte(reason), &screen)
	return screen, err
}

// ask sends the packets, and reads one.
func ask(conn *mcnet.Conn, packets ...pk.Packet) (answer pk.Packet, err error) {
	for _, packet := range packets {
		if err := conn.WritePacket(packet); err != nil {
			return answer, err
		}
	}
	if err := conn.ReadPacket(&answer); err != nil {
		return answer, fmt.Errorf("the server did not answer: %w", err)
	}
	return answer, nil
}

// authenticate answers an encryption request, and returns the server's next packet.
func (c Client) authenticate(ctx context.Context, conn *mcnet.Conn, request pk.Packet, player sandbox.Account) (pk.Packet, error) {
	var (
		serverID       pk.String
		encoded, token pk.ByteArray
		online         pk.Boolean
	)
	if err := request.Scan(&serverID, &encoded, &token, &online); err != nil {
		return pk.Packet{}, fmt.Errorf("read the encryption request: %w", err)
	}
	parsed, err := x509.ParsePKIXPublicKey(encoded)
	key, ok := parsed.(*rsa.PublicKey)
	if !ok {
		return pk.Packet{}, errors.Join(errors.New("the server sent no RSA key"), err)
	}
	secret := make([]byte, aes.BlockSize)
	_, _ = rand.Read(secret) // never fails
	if online {
		if err := c.tellMojang(ctx, player, signedHex(sha1.Sum(slices.Concat([]byte(serverID), secret, []byte(encoded))))); err != nil {
			return pk.Packet{}, err
		}
	}
	sealedSecret, secretErr := rsa.EncryptPKCS1v15(rand.Reader, key, secret) //nolint:staticcheck // the game speaks nothing else
	sealedToken, tokenErr := rsa.EncryptPKCS1v15(rand.Reader, key, token)    //nolint:staticcheck // likewise
	block, blockErr := aes.NewCipher(secret)
	if err := errors.Join(secretErr, tokenErr, blockErr); err != nil {
		return pk.Packet{}, err
	}
	if err := conn.WritePacket(pk.Marshal(encryptionID, pk.ByteArray(sealedSecret), pk.ByteArray(sealedToken))); err != nil {
		return pk.Packet{}, err
	}
	conn.SetCipher(CFB8.NewCFB8Encrypt(block, secret), CFB8.NewCFB8Decrypt(block, secret))
	return ask(conn)
}

// signedHex writes a digest as Java writes a number in two's complement.
func signedHex(sum [sha1.Size]byte) string {
	sign := ""
	if sum[0] >= 0x80 {
		sign = "-"
		carry := true
		for i := len(sum) - 1; i >= 0; i-- {
			if sum[i] = ^sum[i]; carry {
				sum[i]++
				carry = sum[i] == 0
			}
		}
	}
	return sign + strings.TrimLeft(hex.EncodeToString(sum[:]), "0")
}

func (c Client) tellMojang(ctx context.Context, player sandbox.Account, serverID string) error {
	body, err := json.Marshal(map[string]string{
		"accessToken": player.AccessToken, "selectedProfile": strings.ReplaceAll(player.ID, "-", ""), "serverId": serverID,
	})
	if err != nil {
		return err
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.SessionServer+"/session/minecraft/join", bytes.NewReader(body))
	if err != nil {
		return err
	}
	request.Header.Set("Content-Type", "application/json")
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}}).Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusNoContent {
		reason, _ := io.ReadAll(io.LimitReader(response.Body, 300)) // the status is enough without it
		return fmt.Errorf("the simulated Mojang refused the join with %s: %s", response.Status, reason)
	}
	return nil
}
