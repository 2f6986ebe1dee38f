package apiclient

import "net/http"

// ReadWorkspaceRoles reads a reply to ListWorkspaceRoles.
func ReadWorkspaceRoles(body []byte) ([]Role, error) { return readRoles(body, rawRole.inWorkspace) }

// ReadWorkspacePage reads a first page of QueryOrganizationWorkspaceList.
func ReadWorkspacePage(body []byte) (rows int, total int64, done bool, err error) {
	l := list[workspaceRow]{maxRows: maxWorkspaces}
	err = l.readPage(body)
	return len(l.rows), l.total.value, l.done, err
}

// Transport returns the transport in use.
func (c *Client) Transport() *http.Transport { return c.transport }
