package apiclient

import (
	"bytes"
	"crypto/sha256"
	"sync"
)

// roleMemo remembers each workspace's last good reply. Roles change rarely, and
// decoding the same reply again would be half the cost of a poll.
type roleMemo struct {
	mu   sync.Mutex
	last map[string]decodedReply
}

type decodedReply struct {
	digest [sha256.Size]byte
	roles  []Role
}

func (m *roleMemo) read(workspaceID string, body []byte) ([]Role, error) {
	digest := digestWithoutRequestID(body)
	m.mu.Lock()
	last, found := m.last[workspaceID]
	m.mu.Unlock()
	if found && last.digest == digest {
		return last.roles, nil
	}

	roles, err := readRoles(body, rawRole.inWorkspace)
	if err != nil {
		return nil, err
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	// Starting over keeps deleted workspaces from piling up.
	if m.last == nil || len(m.last) > 2*maxWorkspaces {
		m.last = map[string]decodedReply{}
	}
	m.last[workspaceID] = decodedReply{digest, roles}
	return roles, nil
}

// digestWithoutRequestID leaves out only letters, digits and hyphens at the
// start of that one string, so equal digests mean equal roles. A reply that is
// laid out otherwise is merely decoded every time.
func digestWithoutRequestID(body []byte) [sha256.Size]byte {
	const marker = `"RequestId":"`
	hash := sha256.New()
	if i := bytes.Index(body, []byte(marker)); i >= 0 {
		hash.Write(body[:i+len(marker)])
		body = bytes.TrimLeft(body[i+len(marker):], "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz")
	}
	hash.Write(body)
	return [sha256.Size]byte(hash.Sum(nil))
}
