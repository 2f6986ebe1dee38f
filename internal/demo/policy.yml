version: 1
rules:
  - name: three-organization-administrators
    description: The organization has at most three administrators.
    role: 111111111
    max_holders: 3
  - name: no-downloads-in-finance
    description: No custom role lets anyone download finance data.
    team: finance
    role_type: custom
    permission: offline_download:edit
    except:
      - {account: user-000420@example.com, reason: "year-end audit, CHG-1042"}
  - name: leavers
    description: Those who have left hold nothing.
    people_file: leavers.csv
  - name: finance-administrators-have-a-ticket
    description: Each administrator of Finance was approved in a ticket.
    team: finance
    role: 25
    approval_files: tickets.csv
  - name: connect-or-embed
    description: Whoever can connect databases does not also embed reports in other sites.
    permission: datasource:edit
    role_type: custom
    also_holds: {role: 50012}
