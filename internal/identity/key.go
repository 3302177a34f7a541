package identity

import "time"

// KeyPurpose is the one kind of token that a key signs.
type KeyPurpose string

// The purposes.
const (
	KeyAccess KeyPurpose = "access"
	KeyID     KeyPurpose = "id"
	KeyJoin   KeyPurpose = "join"
)

// Key is a signing key.
type Key struct {
	ID        string
	Purpose   KeyPurpose
	Material  []byte // PKCS #8, or the bytes of an HMAC key
	CreatedAt time.Time
	SignsFrom time.Time
}
