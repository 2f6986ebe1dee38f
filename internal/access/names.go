package access

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

// Named is a workspace or a user.
type Named struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// WorkspaceKey is a workspace's ID in the form in which IDs are compared. Replies and the
// configuration may spell one in different cases. The organization itself has "".
type WorkspaceKey string

// KeyOf returns the key of a workspace's ID.
func KeyOf(workspaceID string) WorkspaceKey { return WorkspaceKey(strings.ToLower(workspaceID)) }

// WorkspaceKey returns that of a workspace.
func (n Named) WorkspaceKey() WorkspaceKey { return KeyOf(n.ID) }

// User is all that the history keeps to name someone.
type User struct {
	Named
	Account string
}

// Digest stands for some text, such as a user's ID. It is the same on every replica and in every release.
type Digest int64

// DigestOf returns the digest of its parts.
func DigestOf(parts ...string) Digest {
	text := make([]byte, 0, 128)
	for _, part := range parts {
		text = strconv.AppendQuote(text, part)
	}
	hash := sha256.Sum256(text)
	return Digest(binary.BigEndian.Uint64(hash[:]))
}

// Hex writes a digest as 16 digits.
func (d Digest) Hex() string { return fmt.Sprintf("%016x", uint64(d)) }

// ParseDigest is the inverse of Hex. It returns 0 for anything else.
func ParseDigest(text string) Digest {
	digest, _ := strconv.ParseUint(text, 16, 64)
	return Digest(digest)
}

// standInPrefix begins what stands in for the ID of a user whose name is not stored.
const standInPrefix = "digest:"

// StandIn returns what takes the place of the ID of a user who has only this digest.
func (d Digest) StandIn() string { return standInPrefix + d.Hex() }

// IsStandIn reports whether a user's ID is only a StandIn.
func IsStandIn(id string) bool { return strings.HasPrefix(id, standInPrefix) }

// DigestOfUser takes a user's ID, or its StandIn.
func DigestOfUser(id string) Digest {
	if digest, standsIn := strings.CutPrefix(id, standInPrefix); standsIn {
		return ParseDigest(digest)
	}
	return DigestOf(id)
}
