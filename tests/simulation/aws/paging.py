"""boto3's paginator, for DynamoDB."""

from types import SimpleNamespace


def paginator(call):
    def paginate(**request):
        yield (page := call(**request))
        while "LastEvaluatedKey" in page:
            yield (page := call(**request | {"ExclusiveStartKey": page["LastEvaluatedKey"]}))

    return SimpleNamespace(paginate=paginate)
