# A policy of version 1 with every key. It must load for good, so never change it.
version: 1
rules:
  - name: no-downloads-in-finance
    description: Finance data stays in Quick BI.
    team: finance
    role_type: custom
    permission: offline_download:edit
    except:
      - {account: user-000420@example.com, reason: CHG-1042, until: 2999-01-31}
      - {user: user-000421, reason: CHG-7, until: 1999-12-31}
  - name: idle-people-are-not-privileged
    account: "user-.*"
    state: [inactive]
    privileged: true
  - name: three-administrators
    role: 25
    workspace: [Finance, Data platform]
    max_holders: 3
  - name: leavers
    people_file: leavers.csv
  - name: review-2026-q4
    review_files: review-*.xlsx
