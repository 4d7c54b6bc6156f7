# A GitHub Actions workflow for the repository that holds ontology.ttl: a pull request gets a dry run, and a push to
# main is applied. It needs the variable ONTOLIVE_URL and the secret ONTOLIVE_TBOX_SECRET.
name: Publish the ontology
on:
  pull_request: {paths: [ontology.ttl]}
  push: {branches: [main], paths: [ontology.ttl]}
concurrency: publish-ontology
permissions: {contents: read}
jobs:
  publish:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - env:
          ONTOLIVE_URL: ${{ vars.ONTOLIVE_URL }}
          ONTOLIVE_TBOX_SECRET: ${{ secrets.ONTOLIVE_TBOX_SECRET }}
          DRY_RUN: ${{ github.event_name == 'pull_request' }}
        # curl takes a redirect for success, so the status is checked. Raise max_removed for a large deletion.
        run: |
          status=$(curl --silent --show-error --retry 3 --output receipt.json --write-out '%{http_code}' \
            --request PUT --data-binary @ontology.ttl \
            --header "Content-Type: text/turtle" \
            --header "Authorization: Bearer $ONTOLIVE_TBOX_SECRET" \
            --header "Idempotency-Key: $GITHUB_RUN_ID" \
            "$ONTOLIVE_URL/tbox?guard=true&max_removed=50&dry_run=$DRY_RUN&message=$GITHUB_SHA") || exit 1
          cat receipt.json
          if [ "$status" != 200 ] || ! grep -q '"rewritings"' receipt.json; then
            echo "Nothing was published: the answer, with status $status, is no receipt." >&2
            exit 1
          fi
