package apiclient

import (
	"net/http"
)

// ReadWorkspaceRoles reads a reply to ListWorkspaceRoles.
func ReadWorkspaceRoles(body []byte) ([]Role, error) { return readRoles(body, rawRole.inWorkspace) }

// ReadWorkspacePage reads a first page of QueryOrganizationWorkspaceList.
func ReadWorkspacePage(body []byte) (rows int, total int64, done bool, err error) {
	var p pass[workspaceRow]
	err = list[workspaceRow, any]{maxRows: maxWorkspaces}.add(&p, body, 0, nil)
	return len(p.pageOf), p.total.value, p.done && !p.shifted, err
}

// Transport returns the transport in use.
func (c *Client) Transport() *http.Transport { return c.transport }
