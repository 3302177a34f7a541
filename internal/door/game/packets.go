package game

import (
	"io"

	"irondoor/internal/identity"
)

// The protocol numbers at which the login changed. Anything above the last,
// snapshots included, is taken to be like it.
const (
	protocol1_8    = 47
	protocol1_19   = 759
	protocol1_19_2 = 760
	protocol1_20_5 = 766
)

const (
	intentStatus   = 1
	intentTransfer = 3
)

// The longest that each packet from the game can be.
const (
	maxHandshake          = 1200 // a host of 255 characters, with what mod loaders append
	maxLoginStart         = 5000 // 1.19 adds a key and its signature
	maxEncryptionResponse = 1200
	maxStatus             = 16
)

type handshake struct{ protocol, intent int32 }

func readHandshake(r io.Reader) (handshake, error) {
	f, err := readPacket(r, 0x00, maxHandshake)
	if err != nil {
		return handshake{}, err
	}
	h := handshake{protocol: f.varInt()}
	f.bytes() // the host
	f.take(2) // the port
	if h.intent = f.varInt(); h.intent < intentStatus || h.intent > intentTransfer {
		f.fail()
	}
	return h, f.err
}

// readLoginStart returns the claimed name. What follows it differs by version,
// and is only more claims.
func readLoginStart(r io.Reader) (string, error) {
	f, err := readPacket(r, 0x00, maxLoginStart)
	if err != nil {
		return "", err
	}
	name := string(f.bytes())
	if !identity.ValidName(name) {
		f.fail()
	}
	return name, f.err
}

func writeEncryptionRequest(w io.Writer, protocol int32, publicKey, token []byte) error {
	parts := [][]byte{sized(nil), sized(publicKey), sized(token)}
	if protocol >= protocol1_20_5 {
		parts = append(parts, []byte{1}) // the game must authenticate
	}
	return writePacket(w, 0x01, parts...)
}

type encryptionResponse struct {
	secret, token []byte // both encrypted
	// signed says that 1.19 sent a signature in the token's place. It is not
	// checked: the login hash covers the secret, and the answer is encrypted with it.
	signed bool
}

func readEncryptionResponse(r io.Reader, protocol int32) (encryptionResponse, error) {
	f, err := readPacket(r, 0x01, maxEncryptionResponse)
	if err != nil {
		return encryptionResponse{}, err
	}
	response := encryptionResponse{secret: f.bytes()}
	if response.signed = (protocol == protocol1_19 || protocol == protocol1_19_2) && !f.boolean(); response.signed {
		f.take(8) // the salt
		f.bytes()
	} else {
		response.token = f.bytes()
	}
	return response, f.err
}
